import { defined, messageType, unknownWord } from '../codec/internal';
import { type Decoder, oneOrMore, type Topic } from '../core';
import { acquire, type XfrmAcquire } from './acquire';
import { XFRM_MSG, XFRMNLGRP } from './constants';
import { deletedPolicy, expiredPolicy, policyDefaults, policyFlush, policyMessage } from './policy-schema';
import type { XfrmDefaults, XfrmPolicy } from './policy-types';
import { deletedState, expiredState, stateFlush, stateMessage } from './state-schema';
import type { XfrmState } from './state-types';
import type { XfrmProtocol } from './types';

/** The events of each topic that can be watched. */
export interface XfrmEvents {
  /** What programs do to states. */
  state:
    | {
        /** A state was written or deleted. */
        type: 'state';
        /** What was done. An allocated SPI is not announced, and its completion is an `'update'`. */
        action: 'new' | 'update' | 'del';
        /** The state, with its keys. */
        value: XfrmState;
      }
    | {
        /** Many states were deleted at once, with no event for each. */
        type: 'flush';
        /** What was deleted. */
        object: 'state';
        /** Their protocol, if it was only one. */
        protocol?: XfrmProtocol;
      };
  /** What programs do to policies. */
  policy:
    | {
        /** A policy was written or deleted. */
        type: 'policy';
        /** What was done. `replace` is an `'update'` even if the policy is new. */
        action: 'new' | 'update' | 'del';
        /** The policy. */
        value: XfrmPolicy;
      }
    | {
        /** All policies of a table were deleted at once, with no event for each. */
        type: 'flush';
        /** What was deleted. */
        object: 'policy';
        /** Their table. */
        ptype: XfrmPolicy['ptype'];
      }
    | {
        /** What happens to packets that no policy matches was set. */
        type: 'defaults';
        /** What happens to them now. */
        value: XfrmDefaults;
      };
  /** The kernel's requests for states. */
  acquire: {
    /** A packet needs a state that is not there. */
    type: 'acquire';
    /** The state that is needed, and why. */
    value: XfrmAcquire;
  };
  /** Limits that were reached. */
  expire:
    | {
        /** A limit of `lifetime` was reached. */
        type: 'expire';
        /** What expired. */
        object: 'state';
        /** Whether it was a hard limit. The state is then gone, and no `'del'` event follows. */
        hard: boolean;
        /** The state's addresses, SPI, mark, limits and counters. It lacks the algorithms, `encap` and `replay`. */
        value: Omit<XfrmState, 'replayWindow'>;
      }
    | {
        /** A limit of `lifetime` was reached. */
        type: 'expire';
        /** What expired. */
        object: 'policy';
        /** Whether it was a hard limit. The policy is then gone, and no `'del'` event follows. */
        hard: boolean;
        /** The policy. */
        value: XfrmPolicy;
      };
}

/** A kind of event that can be watched. */
export type XfrmTopic = keyof XfrmEvents;

/** An event of these topics. */
export type XfrmEvent<T extends XfrmTopic = XfrmTopic> = XfrmEvents[T];

const GROUPS = { state: XFRMNLGRP.SA, policy: XFRMNLGRP.POLICY, acquire: XFRMNLGRP.ACQUIRE, expire: XFRMNLGRP.EXPIRE };
const TOPICS = Object.keys(GROUPS) as XfrmTopic[];

/** The protocols by which a flush says that it was for more than one. The second is `IPSEC_PROTO_ANY`. */
const MANY_PROTOCOLS: readonly XfrmProtocol[] = [0, 255];

function announcing<T>(decoder: Decoder<T>, eventOf: (value: T) => XfrmEvent): Decoder<XfrmEvent> {
  return { read: (...where) => eventOf(decoder.read(...where) as T) };
}

const EVENTS: Readonly<Record<number, Decoder<XfrmEvent> | undefined>> = {
  [XFRM_MSG.NEWSA]: announcing(stateMessage, (value) => ({ type: 'state', action: 'new', value })),
  [XFRM_MSG.UPDSA]: announcing(stateMessage, (value) => ({ type: 'state', action: 'update', value })),
  [XFRM_MSG.DELSA]: announcing(deletedState, (value) => ({ type: 'state', action: 'del', value })),
  [XFRM_MSG.FLUSHSA]: announcing(stateFlush, ({ protocol }) =>
    defined({ type: 'flush', object: 'state', protocol: MANY_PROTOCOLS.includes(protocol) ? undefined : protocol }),
  ),
  [XFRM_MSG.NEWPOLICY]: announcing(policyMessage, (value) => ({ type: 'policy', action: 'new', value })),
  [XFRM_MSG.UPDPOLICY]: announcing(policyMessage, (value) => ({ type: 'policy', action: 'update', value })),
  [XFRM_MSG.DELPOLICY]: announcing(deletedPolicy, (value) => ({ type: 'policy', action: 'del', value })),
  [XFRM_MSG.FLUSHPOLICY]: announcing(policyFlush, ({ ptype = 'main' }) => ({ type: 'flush', object: 'policy', ptype })),
  [XFRM_MSG.GETDEFAULT]: announcing(policyDefaults, (value) => ({ type: 'defaults', value })),
  [XFRM_MSG.ACQUIRE]: announcing(acquire, (value) => ({ type: 'acquire', value })),
  [XFRM_MSG.EXPIRE]: announcing(expiredState, (expiry) => ({ type: 'expire', object: 'state', ...expiry })),
  [XFRM_MSG.POLEXPIRE]: announcing(expiredPolicy, (expiry) => ({ type: 'expire', object: 'policy', ...expiry })),
};

export function topicOf(name: string, topics: readonly XfrmTopic[] = TOPICS): Topic<XfrmEvent> {
  const groups = oneOrMore(topics, (topic: XfrmTopic) => {
    if (!TOPICS.includes(topic)) throw unknownWord('topic', topic, TOPICS);
    return GROUPS[topic];
  });
  return {
    name,
    groups: [...new Set(groups)],
    secret: groups.includes(GROUPS.state),
    event: { read: (source, offset, length) => EVENTS[messageType(source)]?.read(source, offset, length) },
  };
}
