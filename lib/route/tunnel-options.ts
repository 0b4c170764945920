// The options of a Geneve, VXLAN or ERSPAN header. linux/lwtunnel.h: LWTUNNEL_IP_OPTS_*. tc numbers them in the same way.
import {
  align,
  attr,
  badInput,
  be16,
  be32,
  type Builder,
  convert,
  decode,
  defined,
  eachAttribute,
  eachElement,
  encode,
  enumeration,
  type Fields,
  hex,
  inField,
  NLA,
  outOfRange,
  schema,
  type Source,
  type Type,
  u32,
  u8,
  within,
} from '../codec/internal';
import { requireFields } from '../core';
import {
  LWTUNNEL_IP_OPT_ERSPAN as ERSPAN,
  LWTUNNEL_IP_OPT_GENEVE as GENEVE,
  LWTUNNEL_IP_OPT_VXLAN as VXLAN,
  LWTUNNEL_IP_OPTS as OPTS,
} from './constants';

const MAX_GENEVE_DATA = 124;

const geneveData = convert(hex, {
  read: (data) => data,
  write(data: string) {
    if (typeof data !== 'string' || (data.length % 8 === 0 && data.length <= 2 * MAX_GENEVE_DATA)) return data;
    throw outOfRange(`a multiple of 4 bytes, up to ${MAX_GENEVE_DATA}`, data);
  },
});

const geneveOption = schema({
  /** The option's class, which says who defined it. */
  class: attr(GENEVE.CLASS, be16, { required: true }),
  /** The option's type within its class. */
  type: attr(GENEVE.TYPE, u8, { required: true }),
  /** The option's data as hex: a multiple of 4 bytes, up to 124. */
  data: attr(GENEVE.DATA, geneveData, { required: true }),
});

/** The bits of VXLAN's group policy that the kernel keeps. */
export const GBP_BITS = 0x48ffff;

const vxlanOptions = schema({
  /** The group policy: its id in the low 16 bits, 0x80000 for "applied" and 0x400000 for "do not learn". */
  gbp: attr(VXLAN.GBP, u32, { required: true, mask: GBP_BITS }),
});

const erspanTable = schema({
  /** The version of ERSPAN, 1 or 2. */
  ver: attr(ERSPAN.VER, u8, { required: true, min: 1, max: 2 }),
  /** In version 1, the index of the mirrored port. It is required there. */
  index: attr(ERSPAN.INDEX, be32),
  /** In version 2, the direction of the mirrored traffic. It is required there. */
  dir: attr(ERSPAN.DIR, enumeration(u8, { ingress: 0, egress: 1 }), { max: 1 }),
  /** In version 2, the id of the mirroring engine, up to 63. It is required there. */
  hwid: attr(ERSPAN.HWID, u8, { max: 63 }),
});

/** The kernel wants the fields of the version, and would pass over the others in silence. */
function checkErspan(options: Fields): void {
  const [own, others] = options.ver === 1 ? [['index'], ['dir', 'hwid']] : [['dir', 'hwid'], ['index']];
  requireFields(options, ...own);
  const stray = others.find((key) => options[key] !== undefined);
  if (stray !== undefined) throw within(stray, badInput(`is not for version ${options.ver}`));
}

/** The options of one sort, within the nest that can hold any sort. */
export function ofSort<Out, In>(id: number, table: Type<Out, In>, check?: (value: Fields) => void): Type<Out, In> {
  return {
    nested: true,
    read(source, offset, length) {
      let value: Out | undefined;
      eachAttribute(source.view, offset, offset + length, (found, at, size) => {
        if (found === id) value = table.read(source, at, size);
      });
      return value as Out;
    },
    write(out, value) {
      out.attribute(id, table, value);
      check?.(value as Fields);
    },
  };
}

/** The kernel takes a nest for each Geneve option, and lists all of them in one nest. Each ends with its data. */
function eachInOwnNest<Out, In>(option: Type<Out, In>): Type<Out[], readonly In[]> {
  return {
    nested: true,
    omits: (options) => Array.isArray(options) && options.length === 0,
    read(source, offset, length) {
      const options: Out[] = [];
      eachAttribute(source.view, offset, offset + length, (sort, nest, nestSize) => {
        if (sort !== OPTS.GENEVE) return;
        let start = nest;
        eachAttribute(source.view, nest, nest + nestSize, (id, at, size) => {
          if (id !== GENEVE.DATA) return;
          options.push(option.read(source, start, at + size - start));
          start = at + align(size);
        });
      });
      return (options.length === 0 ? undefined : options) as Out[];
    },
    write: (out, options) => eachElement(options, (one) => out.attribute(OPTS.GENEVE, option, one)),
  };
}

/** The whole attribute as hex, if it holds a sort of option that has no table. */
const otherSort: Type<string> = {
  ...hex,
  read(source: Source, offset: number, length: number) {
    let isKnown = true;
    eachAttribute(source.view, offset, offset + length, (sort) => {
      if (sort > OPTS.ERSPAN) isKnown = false;
    });
    return (isKnown ? undefined : hex.read(source, offset - NLA.HDRLEN, length + NLA.HDRLEN)) as string;
  },
};

/** Each of these is the whole nest of options, and reads `undefined` if that holds another sort. */
export const geneveOpts = eachInOwnNest(geneveOption);
export const vxlanOpts = ofSort(OPTS.VXLAN, vxlanOptions);
export const erspanOpts = ofSort(OPTS.ERSPAN, erspanTable, checkErspan);

const SPARSE = { sparse: true } as const;

/** The entries for the options, which all use the attribute `id`. The table that has them needs `withOptions`. */
// eslint-disable-next-line @typescript-eslint/explicit-function-return-type -- the table's type is inferred
export function optionAttributes(id: number) {
  const unnamed: Record<never, never> = { unknown: attr(id, otherSort, { ...SPARSE, readOnly: true }) };
  return {
    /** The options of the Geneve header, in order. By default none. */
    geneveOpts: attr(id, geneveOpts, SPARSE),
    /** The option of the VXLAN header. By default none. */
    vxlanOpts: attr(id, vxlanOpts, SPARSE),
    /** The fields of the ERSPAN header. By default none. */
    erspanOpts: attr(id, erspanOpts, SPARSE),
    ...unnamed,
  };
}

const SORTS = ['geneveOpts', 'vxlanOpts', 'erspanOpts'];

/** Lets the table take one sort of option at a time, and options that were saved as hex, which the kernel refuses. */
export function withOptions<T extends Type>(table: T): T {
  const write = (out: Builder, given: Fields): void => {
    const saved = given.unknown === undefined ? undefined : inField('unknown', () => fromHex(given.unknown as string));
    const value = saved === undefined ? given : { ...saved, ...defined({ ...given, unknown: undefined }) };
    const sorts = SORTS.filter((key) => value[key] !== undefined);
    if (sorts.length > 1) throw badInput(`takes '${sorts[0]}' or '${sorts[1]}', not both`);
    table.write(out, value);
  };
  const fromHex = (text: string): Fields | undefined => {
    const bytes = encode(hex, text);
    try {
      const fields = decode(table, bytes) as Fields;
      return SORTS.some((key) => key in fields) ? fields : undefined;
    } catch {
      // The table says what is wrong with such hex when it writes it.
      return undefined;
    }
  };
  return Object.create(table, { write: { value: write } });
}
