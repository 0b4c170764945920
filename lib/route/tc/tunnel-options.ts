// The options of a tunnel's header, which the tunnel_key action sets and flower matches.
import {
  align,
  attr,
  badInput,
  be16,
  be32,
  be64,
  convert,
  defined,
  derive,
  eachAttribute,
  hex,
  type Input,
  invalid,
  outOfRange,
  type Output,
  schema,
  type Source,
  type Type,
  u32,
  u8,
} from '../../codec/internal';
import { TCA_FLOWER_KEY_ENC_OPT as OPT, TCA_FLOWER_KEY_ENC_OPTS as OPTS } from './constants';

const required = { required: true, always: true } as const;

const geneveData: Type<string> = {
  read: hex.read,
  write(out, data) {
    hex.write(out, data);
    if (data.length === 0 || data.length > 248 || data.length % 8 !== 0)
      throw outOfRange('4 to 124 bytes, in steps of 4', data);
  },
};

const geneveOption = schema(
  {
    /** The option's class. */
    class: attr(OPT.GENEVE_CLASS, be16, required),
    /** Its type within the class. */
    type: attr(OPT.GENEVE_TYPE, u8, required),
    /** Its 4 to 124 bytes, as hex. */
    data: attr(OPT.GENEVE_DATA, geneveData, required),
  },
  { unknown: 'drop' },
);

/** The kernel takes each Geneve option in a nest of its own, but lists them all in one. Each ends with its data. */
function readGeneveOptions(source: Source, offset: number, length: number): Output<typeof geneveOption>[] {
  const options: Output<typeof geneveOption>[] = [];
  let start = offset;
  eachAttribute(source.view, offset, offset + length, (id, at, size) => {
    if (id !== OPT.GENEVE_DATA) return;
    options.push(geneveOption.read(source, start, at + size - start));
    start = at + align(size);
  });
  return options;
}

const decimal64 = convert(be64, {
  read: String,
  write(value: string | number | bigint) {
    if (typeof value !== 'string') return value;
    if (/^\d+$/.test(value)) return BigInt(value);
    throw invalid('a number, or its decimal digits', value);
  },
});

const wire = schema({
  /** Geneve's options, in order. */
  geneve: attr(OPTS.GENEVE, derive(geneveOption, { read: readGeneveOptions }), { repeated: true }),
  /** VXLAN's options. */
  vxlan: attr(
    OPTS.VXLAN,
    schema({
      /** The group policy: its id in the low 16 bits, and the flags 0x400000 (do not learn) and 0x80000 (applied). */
      gbp: attr(OPT.VXLAN_GBP, u32, required),
    }),
  ),
  /** ERSPAN's options. */
  erspan: attr(
    OPTS.ERSPAN,
    schema({
      /** 1 or 2. */
      version: attr(OPT.ERSPAN_VER, u8, { ...required, min: 1, max: 2 }),
      /** For version 1, which needs it: the index of the mirrored port. */
      index: attr(OPT.ERSPAN_INDEX, be32),
      /** For version 2, which needs it: 0 for mirrored ingress, and 1 for egress. */
      dir: attr(OPT.ERSPAN_DIR, u8, { max: 1 }),
      /** For version 2, which needs it: the mirroring engine, from 0 to 63. */
      hwid: attr(OPT.ERSPAN_HWID, u8, { max: 63 }),
    }),
  ),
  /** GTP's PDU session information. Only flower has it. */
  gtp: attr(
    OPTS.GTP,
    schema({
      /** The PDU type. */
      pduType: attr(OPT.GTP_PDU_TYPE, u8, required),
      /** The QoS flow identifier. */
      qfi: attr(OPT.GTP_QFI, u8, required),
    }),
  ),
  /** PFCP's header. Only flower has it, since Linux 6.10. */
  pfcp: attr(
    OPTS.PFCP,
    schema({
      /** 0 for a node's message, and 1 for a session's. */
      type: attr(OPT.PFCP_TYPE, u8, required),
      /** The 64-bit session endpoint identifier, read as its decimal digits. */
      seid: attr(OPT.PFCP_SEID, decimal64),
    }),
  ),
});

/** The options of a tunnel's header, for one kind of tunnel. */
export type TcTunnelOptions = Omit<Output<typeof wire>, 'geneve'> & {
  /** Geneve's options, in order. */
  geneve?: Output<typeof geneveOption>[];
};

/** The options of a tunnel's header to write. It has one of the keys. */
export type TcTunnelOptionsInput = Input<typeof wire>;

/** The bits of VXLAN's group policy that the kernel keeps. */
const GBP_BITS = 0x48ffff;

function check(options: TcTunnelOptionsInput): void {
  const { geneve, vxlan, erspan } = options;
  if (Object.keys(defined(options)).length !== 1 || geneve?.length === 0) {
    throw badInput("needs exactly one of 'geneve', 'vxlan', 'erspan', 'gtp' and 'pfcp'");
  }
  if (vxlan && vxlan.gbp & ~GBP_BITS)
    throw badInput(`vxlan.gbp: the kernel keeps only the bits 0x${GBP_BITS.toString(16)}`);
  if (erspan === undefined) return;
  const given = (['index', 'dir', 'hwid'] as const).filter((key) => erspan[key] !== undefined).join();
  if (given === (erspan.version === 1 ? 'index' : 'dir,hwid')) return;
  throw badInput("erspan: version 1 takes 'index', and version 2 'dir' and 'hwid'");
}

export const tunnelOptions: Type<TcTunnelOptions, TcTunnelOptionsInput> = {
  nested: true,
  path: (...where) => wire.path(...where),
  read(source, offset, length) {
    const { geneve, ...others } = wire.read(source, offset, length);
    return geneve ? { geneve: geneve.flat(), ...others } : others;
  },
  write(out, options) {
    wire.write(out, options);
    check(options);
  },
};

/** The mask that compares every bit of these options. */
export function fullMaskOf({ geneve, vxlan, erspan, gtp, pfcp }: TcTunnelOptions): TcTunnelOptions {
  return defined({
    geneve: geneve?.map(({ data }) => ({ class: 0xffff, type: 0xff, data: 'f'.repeat(data.length) })),
    vxlan: vxlan && { gbp: GBP_BITS },
    erspan: erspan && (erspan.version === 1 ? { version: 1, index: 0xffffffff } : { version: 2, dir: 1, hwid: 63 }),
    gtp: gtp && { pduType: 0xff, qfi: 0xff },
    pfcp: pfcp && { type: 0xff, seid: String(2n ** 64n - 1n) },
  });
}
