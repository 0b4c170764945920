// The kinds of action.
import type { Fields } from '../../../codec/internal';
import { columnOf, type Kind, KindRegistry, type KindRows } from '../../kinds';
import { ETH_P } from '../constants';
import { U32_MAX } from '../units';
import { connmark, ct, ctinfo } from './conntrack';
import { ife, mpls, vlan } from './encapsulation';
import { gate } from './gate';
import { bpf, gact, mirred, sample, simple, skbedit } from './general';
import { orSavedHex } from './hex';
import { pedit } from './pedit';
import { police } from './police';
import { csum, nat, skbmod } from './rewriting';
import { tunnelKey } from './tunnel-key';

interface ActionKind extends Kind {
  /** The options that the kernel fills in and lists, for a new action with these. */
  listedDefaults?(options: Fields): Fields;
  /** The options that the kernel keeps when a replace leaves them out, with the values that a new action has. */
  readonly kept?: Fields;
  /** The options that the kernel cannot take away from an action that has them. */
  readonly lasting?: readonly string[];
  /** The options that a kernel before this version ignores. */
  readonly since?: Readonly<Record<string, string>>;
}

const GATE_DEFAULTS = { clockid: 'tai', baseTime: 0, cycleTimeExtension: 0, priority: -1, flags: 0 };

/** The largest packet that conforms to a policer with a rate and no `mtu`. */
const POLICED_MTU = 2040;

const rows = {
  gact: { table: gact, kept: { random: { type: 'none', value: 1 } } },
  mirred: { table: mirred },
  police: { table: police, listedDefaults: ({ rate }) => ({ mtu: rate ? POLICED_MTU : U32_MAX }) },
  vlan: {
    table: vlan,
    listedDefaults: ({ id, action }) => ({
      ...(id !== undefined && { protocol: '802.1q' }),
      ...(action === 'push' && { priority: 0 }),
    }),
  },
  skbedit: { table: skbedit },
  connmark: { table: connmark },
  bpf: { table: bpf },
  pedit: { table: orSavedHex(pedit) },
  csum: { table: orSavedHex(csum) },
  nat: { table: orSavedHex(nat) },
  skbmod: { table: orSavedHex(skbmod) },
  ct: { table: orSavedHex(ct), listedDefaults: ({ clear }) => (clear ? {} : { zone: 0 }) },
  ctinfo: {
    table: orSavedHex(ctinfo),
    listedDefaults: ({ dscpMask }) => ({ zone: 0, ...(dscpMask !== undefined && { dscpStateMask: 0 }) }),
  },
  tunnel_key: {
    table: orSavedHex(tunnelKey),
    listedDefaults: ({ action }) => (action === 'set' ? { csum: true } : {}),
    since: { noFrag: '6.4' },
  },
  mpls: {
    table: orSavedHex(mpls),
    listedDefaults: ({ action }) =>
      action === 'push' || action === 'mac_push' ? { protocol: 'mpls_uc', ttl: 255 } : {},
  },
  ife: {
    table: orSavedHex(ife),
    listedDefaults: ({ action }) => (action === 'encode' ? { etherType: ETH_P.IFE } : {}),
  },
  sample: { table: orSavedHex(sample), lasting: ['trunc'] },
  gate: { table: orSavedHex(gate), listedDefaults: () => GATE_DEFAULTS, kept: GATE_DEFAULTS },
  simple: { table: orSavedHex(simple) },
} satisfies KindRows<ActionKind>;

export const actionKinds = new KindRegistry<ActionKind>(rows);
/** @names ActionOptions The options of a `'KIND'` action */
export const actionOptions = columnOf(rows, 'table');
