// The values of policies.
import type { XfrmLifetime, XfrmMode, XfrmProtocol, XfrmScope, XfrmSelectorInput, XfrmUsage } from './types';

/** A state that a policy asks for, as it is written. */
export interface XfrmTemplateInput {
  /** The state's protocol. */
  protocol: XfrmProtocol;
  /** The state's family. By default that of `src` and `dst`, or else that of the packet at this point. */
  family?: 'inet' | 'inet6' | number;
  /** The tunnel's sending end. By default the kernel chooses it. */
  src?: string;
  /** The tunnel's receiving end. Transport mode needs none. */
  dst?: string;
  /** The state's SPI. By default any. */
  spi?: number;
  /** The state's mode. By default `'transport'`. */
  mode?: XfrmMode;
  /** The state's `reqid`. By default 0. */
  reqid?: number;
  /** Packets pass without the state if there is none, as with `level use`. By default it is required. */
  optional?: boolean;
  /** Who may share the state, which only a key manager heeds. By default anyone. */
  share?: 'any' | 'session' | 'user' | 'unique' | number;
  /** The allowed authentication algorithms, as a bit for each PF_KEY number. By default all. */
  authMask?: number;
  /** The allowed encryption algorithms, as a bit for each PF_KEY number. By default all. */
  encMask?: number;
  /** The allowed compression algorithms, as a bit for each PF_KEY number. By default all. */
  compMask?: number;
}

/** A state that a policy asks for. */
export interface XfrmTemplate extends XfrmTemplateInput {
  /** The state's family, which for a tunnel may differ from the policy's. */
  family: 'inet' | 'inet6' | number;
  /** The state's mode. */
  mode: XfrmMode;
  /** The state's `reqid`. */
  reqid: number;
}

/**
 * A policy as it is written. Its selector, `dir`, `mark`, `markMask`, `ifId` and `ptype` identify it.
 * With no `family` and no addresses it is for IPv4.
 */
export interface XfrmPolicyInput extends XfrmSelectorInput, XfrmScope {
  /** It is for packets that arrive for this host, leave it, or are forwarded. A socket's own policies are only listed. */
  dir: 'in' | 'out' | 'fwd' | 'socket-in' | 'socket-out' | number;
  /** Whether packets pass, through the states of `templates`, or are dropped. By default `'allow'`. */
  action?: 'allow' | 'block' | number;
  /** Of the policies that match a packet, the one with the lowest priority decides. By default 0. */
  priority?: number;
  /** The states that packets go through, innermost first, at most six. By default none. */
  templates?: readonly XfrmTemplateInput[];
  /** Its number, whose lowest three bits are 0 for `'in'`, 1 for `'out'` and 2 for `'fwd'`. By default the kernel chooses. */
  index?: number;
  /** Its table. `'sub'` policies apply before `'main'` ones. By default `'main'`. */
  ptype?: 'main' | 'sub' | number;
  /** By default it has none. */
  flags?: readonly ('localok' | 'icmp' | 'cpu-acquire' | number)[];
  /** When it expires. By default never. */
  lifetime?: XfrmLifetime;
  /** The attributes that nlkit has no field for, such as a security context or an offload, as hex. */
  unknown?: string;
}

/** A rule that says which packets need IPsec. */
export interface XfrmPolicy extends XfrmPolicyInput {
  /** The packets' address family. */
  family: 'inet' | 'inet6' | number;
  /** The source prefix. */
  src: string;
  /** The destination prefix. */
  dst: string;
  /** The index of the device that the packets are routed through. */
  dev?: number;
  /** Whether packets pass, through the states of `templates`, or are dropped. */
  action: 'allow' | 'block' | number;
  /** Of the policies that match a packet, the one with the lowest priority decides. */
  priority: number;
  /** The states that packets go through, innermost first. */
  templates: XfrmTemplate[];
  /** Its number. */
  index: number;
  /** Its table. */
  ptype: 'main' | 'sub' | number;
  /** Its flags. */
  flags: ('localok' | 'icmp' | 'cpu-acquire' | number)[];
  /** When it was added and used. Input ignores it. */
  stats: XfrmUsage;
}

/** The fields that policies can be filtered by. Each must be equal, prefixes too. */
export interface XfrmPolicyFilter extends Partial<
  Omit<XfrmPolicyInput, 'templates' | 'lifetime' | 'unknown' | 'devName'>
> {
  /** Only policies that have a template with this `reqid`. */
  reqid?: number;
}

/** What happens to packets that no policy matches. In a new namespace all are accepted. */
export interface XfrmDefaults {
  /** For packets that arrive for this host. */
  in: 'accept' | 'block' | number;
  /** For packets that are forwarded. */
  fwd: 'accept' | 'block' | number;
  /** For packets that leave. */
  out: 'accept' | 'block' | number;
}
