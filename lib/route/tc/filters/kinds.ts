// The kinds of filter, with the tables of the smaller ones. linux/pkt_cls.h
import { attr, schema, struct, u32 } from '../../../codec/internal';
import { deviceName } from '../../../core';
import { columnOf, type Kind, KindRegistry, type KindRows, orHex } from '../../kinds';
import { withDefaults } from '../adapt';
import { checkProgram, programAttributes } from '../bpf';
import { count64 } from '../stats';
import { bool32 } from '../units';
import { actionsAt, matchCounts, offloadFlags, oldPolicer, outcome } from './common';
import { TCA_BASIC, TCA_BPF, TCA_CGROUP, TCA_FW, TCA_MATCHALL } from './constants';
import { ematches } from './ematches';
import { flow } from './flow';
import { flower } from './flower';
import { route } from './route';
import { u32Filter } from './u32';

const fw = schema({
  ...outcome(TCA_FW),
  /** A policer in the old form, outside `actions`. */
  police: oldPolicer(TCA_FW.POLICE),
  /** The bits of the packet's mark that are compared with the handle. All filters of a priority have the same. */
  mask: attr(TCA_FW.MASK, u32),
  /** The name of the device that the packet came in by. */
  indev: attr(TCA_FW.INDEV, deviceName),
});

const matchall = schema(
  {
    ...outcome(TCA_MATCHALL),
    /** Whether hardware or software is skipped, and whether hardware has the filter. */
    flags: attr(TCA_MATCHALL.FLAGS, offloadFlags),
    /** How often it was tried or matched, if the kernel counts that. */
    counts: attr(
      TCA_MATCHALL.PCNT,
      struct({
        /** The packets that matched. */
        hits: count64,
      }),
      { readOnly: true },
    ),
  },
  { pad: TCA_MATCHALL.PAD },
);

const basic = schema(
  {
    ...outcome(TCA_BASIC),
    /** A policer in the old form, outside `actions`. */
    police: oldPolicer(TCA_BASIC.POLICE),
    /** The conditions that a packet must meet, as in tc-ematch(8). With none, every packet matches. */
    ematches: attr(TCA_BASIC.EMATCHES, ematches),
    /** How often it was tried or matched, if the kernel counts that. */
    counts: attr(TCA_BASIC.PCNT, matchCounts, { readOnly: true }),
  },
  { pad: TCA_BASIC.PAD },
);

const bpf = withDefaults(
  schema({
    ...outcome(TCA_BPF),
    /** A policer in the old form, outside `actions`. */
    police: oldPolicer(TCA_BPF.POLICE),
    ...programAttributes(TCA_BPF),
    /** The program's result is the verdict, rather than a class. */
    directAction: attr(TCA_BPF.FLAGS, bool32),
    /** Whether hardware or software is skipped, and whether hardware has the filter. */
    flags: attr(TCA_BPF.FLAGS_GEN, offloadFlags),
  }),
  (options) => (checkProgram(options), {}),
);

const cgroup = schema({
  /** The conditions that a packet must meet too, as in tc-ematch(8). */
  ematches: attr(TCA_CGROUP.EMATCHES, ematches),
  ...actionsAt(TCA_CGROUP.ACT),
  /** A policer in the old form, outside `actions`. */
  police: oldPolicer(TCA_CGROUP.POLICE),
});

interface FilterKind extends Kind {
  /** The kernel tries the newest filter of a priority first, and lists them in that order. */
  readonly newestFirst?: boolean;
  /** The kernel picks no handle. This says what it is for. */
  readonly needsHandle?: string;
  /** A priority has one filter, which the kernel cannot find by its handle, and overwrites even in an exclusive add. */
  readonly onePerPriority?: boolean;
}

const rows = {
  u32: { table: u32Filter },
  flower: { table: flower },
  fw: { table: fw, needsHandle: 'as the mark to match' },
  matchall: { table: matchall },
  basic: { table: basic, newestFirst: true },
  bpf: { table: bpf, newestFirst: true },
  cgroup: { table: orHex(cgroup), onePerPriority: true },
  flow: { table: orHex(flow), needsHandle: 'for a flow filter' },
  route: { table: orHex(route) },
} satisfies KindRows<FilterKind>;

export const filterKinds = new KindRegistry<FilterKind>(rows);
/** @names FilterOptions The options of a `'KIND'` filter */
export const filterOptions = columnOf(rows, 'table');
