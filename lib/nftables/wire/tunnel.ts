// The attributes of a tunnel object, which gives packets the outer headers of a tunnel. linux/netfilter/nf_tables.h.
import {
  attr,
  be16,
  be32,
  eachAttribute,
  hex,
  ipv4,
  ipv6,
  type Output,
  schema,
  type Type,
  u8,
} from '../../codec/internal';
import { NFTA_TUNNEL_KEY as KEY } from '../constants';

const geneveOption = schema({
  class: attr(KEY.GENEVE_CLASS, be16, { required: true }),
  type: attr(KEY.GENEVE_TYPE, u8, { required: true }),
  data: attr(KEY.GENEVE_DATA, hex, { required: true }),
});
type GeneveOption = Output<typeof geneveOption>;

/** A request has one option in each nest. Older kernels list them all in one, each starting with its class. */
const geneveOptions: Type<GeneveOption[]> = {
  nested: true,
  read(source, offset, length) {
    const starts: number[] = [];
    eachAttribute(
      source.view,
      offset,
      offset + length,
      (id, at) => void (id === KEY.GENEVE_CLASS && starts.push(at - 4)),
    );
    return starts.map((start, i) => geneveOption.read(source, start, (starts[i + 1] ?? offset + length) - start));
  },
  write: (out, [option]) => geneveOption.write(out, option),
};

export const tunnelObject = schema({
  id: attr(KEY.ID, be32, { required: true }),
  ip: attr(KEY.IP, schema({ src: attr(KEY.IP_SRC, ipv4), dst: attr(KEY.IP_DST, ipv4) })),
  ip6: attr(
    KEY.IP6,
    schema({ src: attr(KEY.IP6_SRC, ipv6), dst: attr(KEY.IP6_DST, ipv6), flowlabel: attr(KEY.IP6_FLOWLABEL, be32) }),
  ),
  sport: attr(KEY.SPORT, be16),
  dport: attr(KEY.DPORT, be16),
  tos: attr(KEY.TOS, u8),
  ttl: attr(KEY.TTL, u8),
  flags: attr(KEY.FLAGS, be32),
  options: attr(
    KEY.OPTS,
    schema({
      vxlan: attr(KEY.OPTS_VXLAN, schema({ gbp: attr(KEY.VXLAN_GBP, be32, { required: true }) })),
      erspan: attr(
        KEY.OPTS_ERSPAN,
        schema({
          version: attr(KEY.ERSPAN_VERSION, be32, { required: true }),
          index: attr(KEY.ERSPAN_V1_INDEX, be32),
          hwid: attr(KEY.ERSPAN_V2_HWID, u8),
          dir: attr(KEY.ERSPAN_V2_DIR, u8),
        }),
      ),
      geneve: attr(KEY.OPTS_GENEVE, geneveOptions, { repeated: true }),
    }),
  ),
});
