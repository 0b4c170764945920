import type { RouteInput, RuleInput } from '../../route';

/** A peer of a declared WireGuard device. */
export interface WireGuardPeerConfig {
  /** The peer's public key, in base64. */
  public_key: string;
  /** The file that holds the preshared key. */
  preshared_key_file?: string;
  /** An IP address and port. While the peer has a session, it may roam. */
  endpoint?: string;
  /** The prefixes that are routed to it, and that it may send from. */
  allowed_ips?: readonly string[];
  /** How often a packet is sent to keep a NAT's mapping open, in seconds. By default never. */
  persistent_keepalive?: number;
}

/** The settings of a declared WireGuard device. Paths are relative to the config's file. */
export interface WireGuardInterfaceConfig {
  /** The file that holds the private key. Without it, keys that the config does not name are left as they are. */
  private_key_file?: string;
  /** The UDP port. By default the kernel picks one. */
  listen_port?: number;
  /** The mark of the packets that it sends. By default none. */
  fwmark?: number;
  /** All of its peers. */
  peers?: readonly WireGuardPeerConfig[];
}

/** One network device: a physical one that is expected to exist, or with `kind` a virtual one to create. */
export interface InterfaceConfig {
  /** The device's name. */
  name: string;
  /** Finds a physical device by its MAC address, permanent or present, and renames it to `name`. */
  match?: {
    /** The MAC address to look for. */
    mac: string;
  };
  /** The kind of virtual link, such as `'bridge'` or `'vlan'`. */
  kind?: string;
  /** The settings of that kind, as for `ip.link.add`. */
  data?: Record<string, unknown>;
  /** The device that it stands on, as for a VLAN. */
  link?: string;
  /** The name of a veth's other end, which may have an entry of its own, with no `kind`. */
  peer?: string;
  /** The bridge, bond or VRF that it is a port of. */
  master?: string;
  /** The largest packet, in bytes. */
  mtu?: number;
  /** The MAC address to give it. */
  mac?: string;
  /** Whether the link is up or down. By default `'up'`. */
  state?: 'up' | 'down';
  /** Whether IPv4 packets that arrive on it may be routed on. Left as it is by default. */
  forwarding?: boolean;
  /** Whether IPv6 packets that arrive on it may be routed on. */
  ipv6_forwarding?: boolean;
  /** Whether it takes router advertisements, even while it forwards. Left as it is by default. */
  accept_ra?: boolean;
  /** A DHCP client gives it addresses beside any that are declared. They are followed, and never changed. */
  dhcp?: boolean;
  /** An address with its prefix length. */
  address?: string;
  /** Several addresses, each with its prefix length. */
  addresses?: readonly string[];
  /** The zone whose sets hold its name, addresses and subnets. */
  nftables_zone?: string;
  /** The keys and peers of a link of the kind `'wireguard'`. */
  wireguard?: WireGuardInterfaceConfig;
  /** Its root qdisc, as for `ip.tc.qdisc.add`. */
  qdisc?: {
    /** The qdisc's kind, such as `'fq_codel'`. */
    kind: string;
    /** The settings of that kind. */
    options?: Record<string, unknown>;
  };
}

/** Sends what arrives for a port of this host to another address. For ranges, give `number | string` as `Port`. */
export interface PortForwardConfig<Port extends number | string = number> {
  /** The zone that the packets come from. */
  zone: string;
  /** The protocol to forward. By default `'tcp'`. */
  protocol?: 'tcp' | 'udp' | 'sctp';
  /** A port, or a range such as `'8000-8010'`. */
  port: Port;
  /** The address to send them to. */
  to: string;
  /** A port, or a range as long as that of `port`. By default the same ports. */
  to_port?: Port;
  /** Also forward what the other zones send to this zone's addresses. */
  hairpin?: boolean;
}

/** A declared network. For one whose forwards have ranges of ports, give `number | string` as `Port`. */
export interface NetworkConfig<Port extends number | string = number> {
  /** The version of this format. By default 1. */
  version?: 1;
  /** The devices to configure. */
  interfaces?: readonly InterfaceConfig[];
  /** The routes, as for `ip.route.add`, with devices by name. */
  routes?: readonly Omit<RouteInput, 'protocol' | 'expires'>[];
  /** The routing rules, as for `ip.rule.add`. */
  rules?: readonly Omit<RuleInput, 'protocol'>[];
  /** The ports whose packets are sent on to other hosts. */
  port_forwards?: readonly PortForwardConfig<Port>[];
  /** The zones whose outgoing IPv4 packets take the address of the device that they leave by. */
  masquerade?: readonly string[];
  /** The body of `table inet nlkit`, in nft's language. It can use the zones' sets. */
  ruleset?: string;
}

/** A config or a forward as nlkit takes it, with ports or ranges of ports. */
export type AnyNetworkConfig = NetworkConfig<number | string>;
export type AnyPortForward = PortForwardConfig<number | string>;
