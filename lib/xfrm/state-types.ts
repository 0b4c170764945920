// The values of states.
import type { Counter } from '../codec/internal';
import type {
  XfrmLifetime,
  XfrmMode,
  XfrmProtocol,
  XfrmScope,
  XfrmSelector,
  XfrmSelectorInput,
  XfrmUsage,
} from './types';

/** An algorithm with its key. `Key` is hex text when it is read. */
export interface XfrmAlgorithm<Key = string> {
  /** The kernel's name for it, such as `'cbc(aes)'`. */
  name: string;
  /** The secret key, with any salt after it. Input takes bytes, or hex with or without `0x`. */
  key: Key;
}

/** The algorithms of a state. ESP takes `aead`, or `enc` and `auth`. AH takes `auth`, and IPComp `comp`. */
export interface XfrmAlgorithms<Key = string> {
  /** Encrypts and authenticates in one, as `'rfc4106(gcm(aes))'` does. */
  aead?: XfrmAlgorithm<Key> & {
    /** The length of each packet's integrity check value, in bits. */
    icvBits: number;
  };
  /** Encrypts, as `'cbc(aes)'` does. */
  enc?: XfrmAlgorithm<Key>;
  /** Authenticates, as `'hmac(sha256)'` does. */
  auth?: XfrmAlgorithm<Key> & {
    /** The bits of the digest that are sent. The kernel's default for SHA-256 is 96, where RFC 4868 has 128. */
    truncBits?: number;
  };
  /** Compresses. */
  comp?: {
    /** The kernel's name for the algorithm, such as `'deflate'`. */
    name: string;
  };
}

/** How ESP packets are wrapped to cross a NAT. */
export interface XfrmEncap {
  /** The wrapping. */
  type: 'espinudp' | 'espinudp-nonike' | 'espintcp' | number;
  /** The source port. */
  sport: number;
  /** The destination port. */
  dport: number;
  /** The peer's address before the NAT. By default there is none. */
  originalAddress?: string;
}

/** A state's sequence numbers. Each is 0 by default. */
export interface XfrmReplay {
  /** The highest sequence number received. */
  seq?: number;
  /** The last sequence number sent. */
  oseq?: number;
  /** The upper 32 bits of `seq`, with the flag `'esn'`. */
  seqHi?: number;
  /** The upper 32 bits of `oseq`, with the flag `'esn'`. */
  oseqHi?: number;
  /** Which packets of the window were received: a number, or with `'esn'` or a window above 32, 32-bit words. */
  bitmap?: number | readonly number[];
}

/** What a state has handled and refused. */
export interface XfrmStateStats extends XfrmUsage {
  /** When it was last used, in milliseconds since 1970, where the kernel says. */
  lastUsed?: number;
  /** The packets dropped for being older than the replay window. */
  replayWindowErrors: Counter;
  /** The packets dropped for having been received before. */
  replayErrors: Counter;
  /** The packets dropped for failing the integrity check. */
  integrityErrors: Counter;
}

/** A flag of a state, in the words of `ip xfrm`. `'esn'` makes sequence numbers 64 bits long. */
export type XfrmStateFlag =
  'noecn' | 'decap-dscp' | 'nopmtudisc' | 'wildrecv' | 'icmp' | 'af-unspec' | 'align4' | 'esn' | number;

/** What identifies a state. Each optional field that is given must match too. */
export interface XfrmStateKey extends XfrmScope {
  /** The address of the receiving end. */
  dst: string;
  /** What it does to packets. */
  protocol: XfrmProtocol;
  /** The security parameter index, which packets carry. Only `'route2'` and `'hao'` have none. */
  spi?: number;
  /** The address of the sending end. `'route2'` and `'hao'` need it. */
  src?: string;
  /** By default a new state has the mode `'transport'`. */
  mode?: XfrmMode;
  /** The number by which a policy's template asks for it. By default a new state has 0. */
  reqid?: number;
  /** Restricts it to packets that come in or go out. By default it serves both. It needs Linux 6.10. */
  dir?: 'in' | 'out' | number;
}

/** A state as it is written. */
export interface XfrmStateInput extends XfrmStateKey, XfrmAlgorithms<string | Uint8Array> {
  /** The address of the sending end. */
  src: string;
  /** The family of `src` and `dst`, from which it follows. */
  family?: 'inet' | 'inet6' | number;
  /** The packets that it may carry. By default all of its own family, or with the flag `'af-unspec'` of both. */
  selector?: XfrmSelectorInput;
  /** By default it has none. */
  flags?: readonly XfrmStateFlag[];
  /** Further flags. By default it has none. */
  extraFlags?: readonly ('dont-encap-dscp' | 'oseq-may-wrap' | number)[];
  /** How many packets back replays are detected, up to 4,096. The default, 0, detects none. */
  replayWindow?: number;
  /** Its sequence numbers. */
  replay?: XfrmReplay;
  /** When it expires. By default never. */
  lifetime?: XfrmLifetime;
  /** How its packets cross a NAT. By default they are plain ESP. */
  encap?: XfrmEncap;
  /** The firewall mark that packets get once it has handled them. By default they keep theirs. */
  outputMark?: number;
  /** The bits of the firewall mark that `outputMark` sets. By default all 32. */
  outputMarkMask?: number;
  /** Pads the packets of an ESP tunnel to this many bytes, to hide their lengths. By default they are not padded. */
  tfcPad?: number;
  /** The seconds between NAT keepalives, with `dir: 'out'` and `encap`. By default none are sent. It needs Linux 6.11. */
  natKeepalive?: number;
  /** The least seconds between two reports that a NAT changed the peer's port. By default there is no limit. */
  mappingInterval?: number;
  /** The one CPU that sends with it, with `dir`. By default all do. It needs a kernel with per-CPU states. */
  cpu?: number;
  /** The care-of address, for `'route2'` and `'hao'`. */
  careOf?: string;
  /** The `seq` of the `acquire` event that it answers. By default it answers none. */
  seq?: number;
  /** The attributes that nlkit has no field for, such as a security context or an offload, as hex. */
  unknown?: string;
}

/** A security association: the keys and settings for one direction between two hosts. */
export interface XfrmState extends Omit<XfrmStateInput, keyof XfrmAlgorithms>, XfrmAlgorithms {
  /** The family of `src` and `dst`. */
  family: 'inet' | 'inet6' | number;
  /** The security parameter index, which packets carry. It is 0 if there is none yet. */
  spi: number;
  /** How it wraps packets. */
  mode: XfrmMode;
  /** The number by which a policy's template asks for it. */
  reqid: number;
  /** Its flags. */
  flags: XfrmStateFlag[];
  /** How many packets back replays are detected. With 0, none are. */
  replayWindow: number;
  /** The packets that it may carry. Absent if that is all. */
  selector?: XfrmSelector;
  /** What it has handled and refused. Input ignores it. */
  stats: XfrmStateStats;
  /** It has no keys yet: it stands for an allocated SPI or an unanswered `acquire`. */
  larval?: true;
}

/** What the kernel can change in a state that is in use. */
export interface XfrmStateChanges extends Pick<XfrmStateInput, 'outputMark' | 'outputMarkMask' | 'ifId'> {
  /** The limits to change. `Infinity` removes one. */
  lifetime?: XfrmLifetime;
  /** The ports or the original address to change, in a state that has `encap`. */
  encap?: Partial<XfrmEncap>;
}

/** The state for which an SPI is wanted. */
export interface XfrmSpiRequest extends Omit<XfrmStateKey, 'spi'>, Pick<XfrmStateInput, 'seq' | 'cpu'> {
  /** The address of the sending end. */
  src: string;
  /** The lowest SPI to choose from. By default 256, as those below are reserved. */
  min?: number;
  /** The highest SPI to choose from. By default 0x0fffffff (0xffffffff if `min` is above that), and 0xffff for `'comp'`. */
  max?: number;
}

/** The fields that states can be filtered by. */
export interface XfrmStateFilter extends Partial<XfrmStateKey> {
  /** Only states of this family. */
  family?: 'inet' | 'inet6' | number;
  /** Only states from this address, or from within this prefix. */
  src?: string;
  /** Only states to this address, or to within this prefix. */
  dst?: string;
}
