// A queue that holds packets until it is told to release them. linux/pkt_sched.h: struct tc_plug_qopt.
import { derive, s32, struct, u32, unknownWord } from '../../../codec/internal';
import { adapt, takingKeys } from '../adapt';
import { toSize } from '../units';
import { TCQ_PLUG } from './constants';

const ACTIONS = {
  block: TCQ_PLUG.BUFFER,
  release: TCQ_PLUG.RELEASE_ONE,
  release_indefinite: TCQ_PLUG.RELEASE_INDEFINITE,
};
const WORDS = Object.keys(ACTIONS) as (keyof typeof ACTIONS)[];

function toAction(word: 'block' | 'release' | 'release_indefinite'): typeof word {
  if (WORDS.includes(word)) return word;
  throw unknownWord('value', word, WORDS);
}

export const plugQopt = struct({ action: s32, limit: u32 });

const options = adapt(
  plugQopt,
  {
    /** The most bytes that may wait. By default from the device's queue length. The kernel does not report it. */
    limit: toSize,
    /**
     * `'block'` holds the packets that come from now on, `'release'` sends those that came before the last block, and
     * `'release_indefinite'` lets all pass until the next block. A new plug blocks. The kernel does not report it.
     */
    action: toAction,
  },
  {
    read: ({ action, limit }) => ({
      limit: limit || undefined,
      action: WORDS.find((word) => ACTIONS[word] === action),
    }),
    write: ({ limit, action }) => ({ limit, action: action === undefined ? TCQ_PLUG.LIMIT : ACTIONS[action] }),
  },
);

// With no options at all, the kernel takes the limit from the device.
const omits = (value: object): boolean =>
  typeof value === 'object' && value !== null && Object.values(value).every((option) => option === undefined);

export const plug: typeof options = takingKeys(['limit', 'action'], derive(options, { omits }));
