// linux/if_link.h: IFLA_AF_SPEC, a link's settings for IPv4 and IPv6.
import {
  attr,
  convert,
  derive,
  enumeration,
  type Input,
  ipv6,
  lazy,
  lowered,
  s32,
  schema,
  struct,
  type Type,
  u32,
  u8,
} from '../../codec/internal';
import { AF } from '../../socket';
import { DEVCONF, IFLA_INET, IFLA_INET6, IN6_ADDR_GEN_MODE, IPV4_DEVCONF } from './constants';
import { READ_ONLY } from './fields';

type Camel<S extends string> = S extends `${infer A}_${infer B}` ? `${A}${Capitalize<Camel<B>>}` : S;
type DevconfSettings<Table> = { [K in keyof Table & string as Camel<Lowercase<K>>]?: number };

const camel = (name: string): string => name.toLowerCase().replace(/_(.)/g, (_, first: string) => first.toUpperCase());

/** Replies hold the settings as an array, which grows with each release. Requests hold an attribute for each. */
function settings<Table extends Readonly<Record<string, number>>>(numbers: Table): Type<DevconfSettings<Table>> {
  const entries = Object.entries(numbers).map(([name, id]) => [camel(name), id] as const);
  const reply = struct(Object.fromEntries(entries.map(([key]) => [key, s32])));
  // The multicast routing daemon owns this one.
  const request = schema(
    Object.fromEntries(entries.map(([key, id]) => [key, attr(id, s32, { readOnly: key === 'mcForwarding' })])),
  );
  return { ...derive(request as Type, {}), read: (...where) => reply.read(...where) as DevconfSettings<Table> };
}

/** The sysctls under net.ipv4.conf, in camel case. */
const inetSettings = lazy(() => settings(IPV4_DEVCONF));

const inetNest = schema({ conf: attr(IFLA_INET.CONF, inetSettings) }, { unknown: 'drop' });
const inet = convert(inetNest, {
  read: ({ conf = {} }) => conf,
  write: (conf: Input<typeof inetSettings>) => ({ conf }),
});

const inet6 = schema(
  {
    /** How its link-local address is made. */
    addrGenMode: attr(IFLA_INET6.ADDR_GEN_MODE, enumeration(u8, lowered(IN6_ADDR_GEN_MODE))),
    /** The interface identifier of autoconfigured addresses. `'::'` is none. */
    token: attr(IFLA_INET6.TOKEN, ipv6),
    /** The MTU that a router last advertised, in bytes. */
    raMtu: attr(IFLA_INET6.RA_MTU, u32, READ_ONLY),
    /**
     * The sysctls under net.ipv6.conf, by the header's names. Netlink cannot change them.
     * @fields The device's sysctl of this name under net.ipv6.conf. The kernel's ip-sysctl.rst gives its unit and default.
     */
    conf: attr(
      IFLA_INET6.CONF,
      lazy(() => settings(DEVCONF)),
      READ_ONLY,
    ),
  },
  { unknown: 'report', ignore: [IFLA_INET6.FLAGS, IFLA_INET6.STATS, IFLA_INET6.CACHEINFO, IFLA_INET6.ICMP6STATS] },
);

export const families = schema({
  /**
   * Its IPv4 settings, such as `{ forwarding: 1 }`.
   * @fields The device's sysctl of this name under net.ipv4.conf. The kernel's ip-sysctl.rst gives its unit and default.
   */
  inet: attr(AF.INET, inet),
  /** Its IPv6 settings. */
  inet6: attr(AF.INET6, inet6),
});
