// The kinds of filter, with the tables of the smaller ones. linux/pkt_cls.h
import { attr, schema, struct, u32 } from '../../../codec/internal';
import { deviceName } from '../../../core';
import { columnOf, type Kind, type KindRows } from '../../kinds';
import { withDefaults } from '../adapt';
import { checkProgram, programAttributes } from '../bpf';
import { count64 } from '../stats';
import { bool32 } from '../units';
import { matchCounts, offloadFlags, oldPolicer, outcome } from './common';
import { TCA_BASIC, TCA_BPF, TCA_FW, TCA_MATCHALL } from './constants';
import { ematches } from './ematches';
import { flower } from './flower';
import { u32Filter } from './u32';

const fw = schema({
  ...outcome(TCA_FW),
  police: oldPolicer(TCA_FW.POLICE),
  /** The bits of the packet's mark that are compared with the handle. All filters of a priority have the same. */
  mask: attr(TCA_FW.MASK, u32),
  /** The name of the device that the packet came in by. */
  indev: attr(TCA_FW.INDEV, deviceName),
});

const matchall = schema(
  {
    ...outcome(TCA_MATCHALL),
    flags: attr(TCA_MATCHALL.FLAGS, offloadFlags),
    counts: attr(TCA_MATCHALL.PCNT, struct({ hits: count64 }), { readOnly: true }),
  },
  { pad: TCA_MATCHALL.PAD },
);

const basic = schema(
  {
    ...outcome(TCA_BASIC),
    police: oldPolicer(TCA_BASIC.POLICE),
    /** As in tc-ematch(8). With none, every packet matches. */
    ematches: attr(TCA_BASIC.EMATCHES, ematches),
    counts: attr(TCA_BASIC.PCNT, matchCounts, { readOnly: true }),
  },
  { pad: TCA_BASIC.PAD },
);

const bpf = withDefaults(
  schema({
    ...outcome(TCA_BPF),
    police: oldPolicer(TCA_BPF.POLICE),
    ...programAttributes(TCA_BPF),
    /** The program's result is the verdict, rather than a class. */
    directAction: attr(TCA_BPF.FLAGS, bool32),
    flags: attr(TCA_BPF.FLAGS_GEN, offloadFlags),
  }),
  (options) => (checkProgram(options), {}),
);

const rows = {
  u32: { table: u32Filter },
  flower: { table: flower },
  fw: { table: fw },
  matchall: { table: matchall },
  basic: { table: basic },
  bpf: { table: bpf },
} satisfies KindRows<Kind>;

export const filterOptions = columnOf(rows, 'table');
