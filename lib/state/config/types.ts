import type { RouteInput, RuleInput } from '../../route';

/** One network device: a physical one that is expected to exist, or with `kind` a virtual one to create. */
export interface InterfaceConfig {
  name: string;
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
  mtu?: number;
  /** By default `'up'`. */
  state?: 'up' | 'down';
  /** Whether IPv4 packets that arrive on it may be routed on. Left as it is by default. */
  forwarding?: boolean;
  /** A DHCP client owns its addresses: they are followed, and never changed. */
  dhcp?: boolean;
  /** An address with its prefix length. */
  address?: string;
  addresses?: readonly string[];
  /** The zone whose sets hold its name, addresses and subnets. */
  nftables_zone?: string;
}

/** Sends what arrives for a port of this host to another address. */
export interface PortForwardConfig {
  /** The zone that the packets come from. */
  zone: string;
  /** By default `'tcp'`. */
  protocol?: 'tcp' | 'udp' | 'sctp';
  port: number;
  /** The address to send them to. */
  to: string;
  /** By default the same port. */
  to_port?: number;
}

/** A declared network. */
export interface NetworkConfig {
  /** The version of this format. By default 1. */
  version?: 1;
  interfaces?: readonly InterfaceConfig[];
  /** As for `ip.route.add`, with devices by name. */
  routes?: readonly Omit<RouteInput, 'protocol' | 'expires'>[];
  /** As for `ip.rule.add`. */
  rules?: readonly Omit<RuleInput, 'protocol'>[];
  port_forwards?: readonly PortForwardConfig[];
  /** The zones whose outgoing IPv4 packets take the address of the device that they leave by. */
  masquerade?: readonly string[];
  /** The body of `table inet nlkit`, in nft's language. It can use the zones' sets. */
  ruleset?: string;
}
