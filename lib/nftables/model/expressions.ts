// Expressions, as in libnftables-json(5).
import type { NftKernelExpression, NftStatefulStatement, NftVerdict } from './statements';

/** An address family of tables. */
export type NftFamily = 'ip' | 'ip6' | 'inet' | 'arp' | 'bridge' | 'netdev';

/** One flag, or several. */
export type NftFlags<Word> = Word | readonly Word[];

/**
 * A constant, which its place gives a type: a number, numeric text, an address, a symbolic name, or `'a/len'` and
 * `'a-b'` for a prefix and a range. `'@name'` is a named set, and `'*'` the catch-all element.
 */
export type NftLiteral = string | number | bigint | boolean;

/** A field of a packet header by name, or `len` bits at `offset` bits into a header. */
export type NftPayload =
  | {
      /** The tunnel whose inner packet has the header. By default it is a header of the packet itself. */
      tunnel?: 'vxlan' | 'geneve' | 'gre' | 'gretap';
      /** The header, such as `'tcp'`. */
      protocol: string;
      /** The field, such as `'dport'`. */
      field: string;
    }
  | {
      /** The link, network, transport or inner header. */
      base: 'll' | 'nh' | 'th' | 'ih';
      /** Where the bits start within that header. */
      offset: number;
      /** The number of bits. */
      len: number;
    };

/** A field of an option, chunk or extension header. With no `field`, whether it is present. */
export interface NftOption {
  /** The option, chunk or header. */
  name: string;
  /** Its field. With none, the value is whether it is present. */
  field?: string;
}

/** A TCP option by name, or `len` bits at `offset` bits into the option whose kind is `base`. */
export type NftTcpOption =
  | NftOption
  | {
      /** The option's kind. */
      base: number;
      /** Where the bits start within the option. */
      offset: number;
      /** The number of bits. */
      len: number;
    };

/** An element of a set with its options. Times are in seconds, and may have a fraction. */
export interface NftElementOptions {
  /** The element's key. */
  val: NftExpression;
  /** The seconds for which it lasts. By default, the set's `timeout`. */
  timeout?: number;
  /** The seconds that it has left. */
  expires?: number;
  /** A note of your own. */
  comment?: string;
  /** The element's own counter. */
  counter?: Extract<
    NftStatefulStatement,
    {
      /** The element's own counter. */
      counter: unknown;
    }
  >['counter'];
  /** The element's own rate limit. */
  limit?: Extract<
    NftStatefulStatement,
    {
      /** The element's own rate limit. */
      limit: unknown;
    }
  >['limit'];
  /** The element's own quota. */
  quota?: Extract<
    NftStatefulStatement,
    {
      /** The element's own quota. */
      quota: unknown;
    }
  >['quota'];
  /** The element's own limit on connections. */
  'ct count'?: Extract<
    NftStatefulStatement,
    {
      /** The element's own limit on connections. */
      'ct count': unknown;
    }
  >['ct count'];
  /** When a packet last matched the element, if its set keeps that. */
  last?: Extract<NftStatefulStatement, Record<'last', unknown>>['last'];
  /** Statements that the model lacks, as the kernel's expressions. */
  raw?: readonly NftKernelExpression[];
}

/** A look-up of `key` in `data`, which is `'@name'` or a `set` of `[key, value]` pairs. */
export interface NftMapping {
  /** What is looked up. */
  key: NftExpression;
  /** The map to look it up in. */
  data: NftExpression;
}

/** What is read from a packet or its surroundings. */
export type NftSelector =
  | {
      /** Whether a DCCP packet has an option. */
      'dccp option': {
        /** The option's number. */
        type: number;
      };
    }
  | {
      /** What is known of the tunnel that the packet came through, or is to leave by. */
      tunnel: {
        /** The tunnel's id, or whether there is a tunnel. */
        key: 'id' | 'path';
      };
    }
  | {
      /** A field of a packet header. */
      payload: NftPayload;
    }
  | {
      /** A field of an IPv6 extension header. */
      exthdr: NftOption;
    }
  | {
      /** A field of a TCP option. */
      'tcp option': NftTcpOption;
    }
  | {
      /** A field of an IPv4 option. */
      'ip option': NftOption;
    }
  | {
      /** A field of an SCTP chunk. */
      'sctp chunk': NftOption;
    }
  | {
      /** What the kernel knows about the packet, such as its device or mark. */
      meta: {
        /** Which value, such as `'iifname'` or `'mark'`. */
        key: string;
      };
    }
  | {
      /** What the packet's route says. */
      rt: {
        /** Which value of the route. */
        key: 'classid' | 'nexthop' | 'mtu' | 'ipsec';
        /** The family of `'nexthop'`, in an `inet` table. */
        family?: 'ip' | 'ip6';
      };
    }
  | {
      /** What connection tracking knows about the packet. */
      ct: {
        /** Which value, such as `'state'` or `'saddr'`. */
        key: string;
        /** The family of an address. */
        family?: 'ip' | 'ip6';
        /** The direction whose address, port or counter is meant. */
        dir?: 'original' | 'reply';
      };
    }
  | {
      /** A number that counts up or is random. */
      numgen: {
        /** Whether the numbers go round in order or are random. */
        mode: 'inc' | 'random';
        /** The number of different results. */
        mod: number;
        /** The lowest result. By default 0. */
        offset?: number;
      };
    }
  | {
      /** A hash of an expression. */
      jhash: {
        /** The number of different results. */
        mod: number;
        /** The lowest result. By default 0. */
        offset?: number;
        /** What is hashed. */
        expr: NftExpression;
        /** The hash's seed. By default the kernel picks one. */
        seed?: number;
      };
    }
  | {
      /** A hash of the packet's flow that is the same in both directions. */
      symhash: {
        /** The number of different results. */
        mod: number;
        /** The lowest result. By default 0. */
        offset?: number;
      };
    }
  | {
      /** The result of a route look-up. */
      fib: {
        /** The route's device by index or by name, or the address's type. */
        result: 'oif' | 'oifname' | 'type' | 'check';
        /** What the look-up is given. */
        flags: NftFlags<'saddr' | 'daddr' | 'mark' | 'iif' | 'oif'>;
      };
    }
  | {
      /** A value of the local socket that the packet belongs to. */
      socket: {
        /** Which value of the socket. */
        key: 'transparent' | 'mark' | 'wildcard' | 'cgroupv2';
        /** For `'cgroupv2'`, the depth of the ancestor that is compared. */
        level?: number;
      };
    }
  | {
      /** The operating system that the packet's fingerprint suggests. */
      osf: {
        /** The system's name, or its version. */
        key: 'name' | 'version';
        /** How strictly the TTL is compared. */
        ttl?: 'loose' | 'skip';
      };
    }
  | {
      /** A value of the packet's IPsec state. */
      ipsec: {
        /** Which value of the state. */
        key: 'saddr' | 'daddr' | 'reqid' | 'spi';
        /** The family of an address. */
        family?: 'ip' | 'ip6';
        /** Whether the state is of incoming or outgoing packets. */
        dir: 'in' | 'out';
        /** Which state, where several apply. By default 0. */
        spnum?: number;
      };
    };

/** Any expression. An array is a list of flags, or in a map a `[key, value]` pair. */
export type NftExpression =
  | NftLiteral
  | readonly NftExpression[]
  | NftSelector
  | NftVerdict
  | {
      /** Several values, joined into one key. */
      concat: readonly NftExpression[];
    }
  | {
      /** An anonymous set of these elements. */
      set: NftExpression;
    }
  | {
      /** The value that a map has for a key. */
      map: NftMapping;
    }
  | {
      /** An address with a prefix length. */
      prefix: {
        /** The address. */
        addr: NftExpression;
        /** The prefix length, in bits. */
        len: number;
      };
    }
  | {
      /** The values from the first to the second, both included. */
      range: readonly [NftExpression, NftExpression];
    }
  | {
      /** An element with its options. */
      elem: NftElementOptions;
    }
  | {
      /** The bitwise and of these. */
      '&': readonly NftExpression[];
    }
  | {
      /** The bitwise or of these. */
      '|': readonly NftExpression[];
    }
  | {
      /** The bitwise exclusive or of these. */
      '^': readonly NftExpression[];
    }
  | {
      /** The first, shifted left by the second. */
      '<<': readonly NftExpression[];
    }
  | {
      /** The first, shifted right by the second. */
      '>>': readonly NftExpression[];
    };
