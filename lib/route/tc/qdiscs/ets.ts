// Enhanced transmission selection. linux/pkt_sched.h: TCA_ETS_*.
import { attr, badInput, nestedArray, outOfRange, schema, u32, u8, within } from '../../../codec/internal';
import { adapt, between, listOf } from '../adapt';
import { quantum, toQuantum } from '../units';
import { TCA_ETS, TCQ_ETS_MAX_BANDS } from './constants';
import { completed, PRIORITIES } from './simple';

export const ets = adapt(
  schema({
    bands: attr(TCA_ETS.NBANDS, u8, { always: true }),
    strict: attr(TCA_ETS.NSTRICT, u8),
    quanta: attr(TCA_ETS.QUANTA, nestedArray(u32, { id: TCA_ETS.QUANTA_BAND })),
    priomap: attr(TCA_ETS.PRIOMAP, nestedArray(u8, { id: TCA_ETS.PRIOMAP_BAND }), { always: true }),
  }),
  {
    /** The number of bands, from 1 to 16. By default `strict` plus the number of `quanta`. */
    bands: between(1, TCQ_ETS_MAX_BANDS),
    /** How many of the first bands are served in strict order, before the others. By default 0. */
    strict: between(0, TCQ_ETS_MAX_BANDS),
    /** The bytes in each round for each band after the strict ones. Those left out have the device's MTU. */
    quanta: listOf(toQuantum),
    /** The band of each packet priority from 0 to 15. Those left out go to the last band. */
    priomap: completed([]),
  },
  {
    read: ({ bands, strict = 0, quanta = [], priomap }) => ({ bands, strict, quanta, priomap }),
    write({ strict = 0, quanta = [], bands = strict + quanta.length, priomap = [] }) {
      if (bands === 0) throw badInput("needs 'bands', 'strict' or 'quanta'");
      if (strict > bands) throw within('strict', outOfRange(`at most bands, ${bands}`, strict));
      const shared = Math.min(bands, TCQ_ETS_MAX_BANDS) - strict;
      if (quanta.length > shared) {
        throw within('quanta', outOfRange(`at most ${shared} elements, one for each band that is not strict`, quanta));
      }
      if (priomap.some((band) => band >= bands)) throw within('priomap', outOfRange(`bands below ${bands}`, priomap));
      return { bands, strict, quanta, priomap: Array.from({ length: PRIORITIES }, (_, i) => priomap[i] ?? bands - 1) };
    },
  },
);

export const etsClass = schema({
  /** Bytes in each round. By default the device's MTU. A strict band has none. */
  quantum: attr(TCA_ETS.QUANTA_BAND, quantum),
});
