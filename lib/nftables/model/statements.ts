// Statements, as in libnftables-json(5).
import type { Counter } from '../../codec/internal';
import type { NftExpression, NftFlags, NftMapping, NftTcpOption } from './expressions';

/** Where a jump goes: to a named chain, or to an anonymous one with these rules (`jump { … }`). */
export type NftJump =
  | {
      /** The chain's name. */
      target: string;
    }
  | {
      /** The rules of an anonymous chain. */
      rules: readonly {
        /** The rule's statements, in order. */
        expr: readonly NftStatement[];
        /** A note of your own. */
        comment?: string;
      }[];
    };

/** What becomes of a packet, or which chain sees it next. */
export type NftVerdict =
  | {
      /** Lets the packet pass this base chain. */
      accept: null;
    }
  | {
      /** Drops the packet. */
      drop: null;
    }
  | {
      /** Goes on with the next rule. */
      continue: null;
    }
  | {
      /** Goes back to the chain that jumped here. */
      return: null;
    }
  | {
      /** Runs another chain, and then goes on here. */
      jump: NftJump;
    }
  | {
      /** Runs another chain, and does not come back. */
      goto: NftJump;
    };

/** `'in'` is what nft's text leaves unsaid: any of these flags, or else equality. `'!'` is none of these flags. */
export type NftOperator = '==' | '!=' | '<' | '>' | '<=' | '>=' | 'in' | '!';

/** A unit of size. Each is 1,024 of the one before. */
export type NftByteUnit = 'bytes' | 'kbytes' | 'mbytes';

/** A token bucket. It counts packets, unless `rate_unit` is one of bytes. */
export interface NftRate {
  /** How many packets or bytes may pass in each period. */
  rate: number;
  /** The unit of `rate`. By default `'packets'`. */
  rate_unit?: 'packets' | NftByteUnit;
  /** A period that has no name is a number of seconds. */
  per?: 'second' | 'minute' | 'hour' | 'day' | 'week' | number;
  /** By how much the rate may be exceeded for a moment. For packets it is 5 by default. */
  burst?: number;
  /** The unit of `burst`. */
  burst_unit?: 'packets' | NftByteUnit;
  /** Match when the rate is exceeded. */
  inv?: boolean;
}

/** The TCP options that a SYN proxy announces. */
export interface NftSynproxyOptions {
  /** The maximum segment size, in bytes. */
  mss?: number;
  /** The window scale. */
  wscale?: number;
  /** The further options to announce. */
  flags?: NftFlags<'timestamp' | 'sack-perm'>;
}

/** A stateful object by its name, or chosen through a map. */
export type NftObjectReference =
  | string
  | {
      /** The look-up that gives the object's name. */
      map: NftMapping;
    };

/** What a rule or a set's element can hold of its own. In a set, a `raw` statement is one expression. */
export type NftStatefulStatement =
  | {
      /** Notes when a packet last came by. It is `null` if none has. */
      last: null | {
        /** How long ago that was, in milliseconds. */
        used: number;
      };
    }
  | {
      /** Counts the packets that get this far. */
      counter: null | {
        /** The number of packets. */
        packets?: Counter | bigint;
        /** Their size in bytes. */
        bytes?: Counter | bigint;
      };
    }
  | {
      /** Matches while packets come no faster than a rate. */
      limit: NftRate;
    }
  | {
      /** Matches until an allowance of bytes is used. */
      quota: {
        /** The allowance. */
        val: number;
        /** The unit of `val`. By default `'bytes'`. */
        val_unit?: NftByteUnit;
        /** How much of it is used. */
        used?: number;
        /** The unit of `used`. By default `'bytes'`. */
        used_unit?: NftByteUnit;
        /** Match once the allowance is exceeded. */
        inv?: boolean;
      };
    }
  | {
      /** Matches while there are no more than a number of connections. */
      'ct count': {
        /** The number of connections. */
        val: number;
        /** Match when there are more. */
        inv?: boolean;
      };
    }
  | {
      /** What the model lacks, as the kernel's expressions. */
      raw: readonly NftKernelExpression[];
    };

/** What an address or port is translated to. An `inet` table needs `family` with an address. */
export interface NftNat {
  /** The address, or a range or a map of addresses. */
  addr?: NftExpression;
  /** The family of `addr`. */
  family?: 'ip' | 'ip6';
  /** The port, or a range or a map of ports. */
  port?: NftExpression;
  /** How the port and the address are chosen. */
  flags?: NftFlags<'random' | 'fully-random' | 'persistent' | 'netmap'>;
  /** What the values of a map in `addr` hold. */
  type_flags?: NftFlags<'interval' | 'prefix' | 'concat'>;
}

/** Options of a log entry. With `group` it goes to nflog, and otherwise to the kernel's log. */
export interface NftLog {
  /** Text to put before each entry. */
  prefix?: string;
  /** The nflog group that gets the packets. */
  group?: number;
  /** With `group`, how many bytes of each packet are passed on. */
  snaplen?: number;
  /** With `group`, how many packets the kernel gathers before it passes them on. */
  'queue-threshold'?: number;
  /** The level in the kernel's log. By default `'warn'`. */
  level?: 'emerg' | 'alert' | 'crit' | 'err' | 'warn' | 'notice' | 'info' | 'debug' | 'audit';
  /** Further parts of the packet to log. */
  flags?: NftFlags<'tcp sequence' | 'tcp options' | 'ip options' | 'skuid' | 'ether' | 'all'>;
}

/** A match or target of iptables. `info` is its struct: fields where that is known, and otherwise hex. */
export interface NftXt {
  /** Whether it is a match or a target. */
  type: 'match' | 'target';
  /** The extension's name, such as `'conntrack'`. */
  name: string;
  /** The extension's revision. */
  rev?: number;
  /** The extension's settings. */
  info?: string | Record<string, unknown>;
}

/** One of the kernel's own expressions. The attributes of one that has no table are hex under `data.unknown`. */
export interface NftKernelExpression {
  /** The kernel's name for the expression, such as `'cmp'`. */
  name: string;
  /** Its attributes. */
  data?: Record<string, unknown>;
  /** The anonymous set that it uses, which comes and goes with its rule. */
  anonymous?: NftRawSet;
}

/** What the model cannot say of a set, in the kernel's own terms. It is meant to be written back as it was listed. */
export interface NftRawSet {
  /** The set's `NFT_SET` flags. */
  flags: number;
  /** The number of the keys' type. */
  keyType: number;
  /** The size of a key, in bytes. */
  keySize: number;
  /** The number of the values' type. */
  dataType?: number;
  /** The size of a value, in bytes. */
  dataSize?: number;
  /** For a map of stateful objects, the number of their type. */
  objectType?: number;
  /** The most elements that it may hold. */
  size?: number;
  /** The sizes of a concatenation's fields. */
  fields?: readonly number[];
  /** The set's user data, as hex. */
  userdata?: string;
  /** The attributes of each of the kernel's elements, as hex. */
  elem?: readonly string[];
}

interface Update {
  /** `'update'` also starts the time-out of an element that exists afresh. */
  op: 'add' | 'update' | 'delete';
  /** The key, perhaps with a time-out. */
  elem: NftExpression;
  /** What the element holds, such as a rate limit. */
  stmt?: readonly NftStatefulStatement[];
}

/** Any statement. */
export type NftStatement =
  | NftVerdict
  | NftStatefulStatement
  | {
      /** Compares two expressions. Unless that holds, the rule ends. */
      match: {
        /** The comparison. */
        op: NftOperator;
        /** What is read from the packet. */
        left: NftExpression;
        /** The value, range or set to compare it with. */
        right: NftExpression;
      };
    }
  | {
      /** Changes a part of the packet, or a value such as its mark. */
      mangle: {
        /** What is changed. */
        key: NftExpression;
        /** What it is set to. */
        value: NftExpression;
      };
    }
  | {
      /** Takes the verdict that a map has for a key. */
      vmap: NftMapping;
    }
  | {
      /** Counts with a named counter. */
      counter: NftObjectReference;
    }
  | {
      /** Matches until a named quota is used. */
      quota: NftObjectReference;
    }
  | {
      /** Matches within a named rate limit. */
      limit: NftObjectReference;
    }
  | {
      /** Gives the connection a named helper. */
      'ct helper': NftObjectReference;
    }
  | {
      /** Gives the connection named time-outs. */
      'ct timeout': NftObjectReference;
    }
  | {
      /** Makes a named expectation of a related connection. */
      'ct expectation': NftObjectReference;
    }
  | {
      /** Gives the packet a named security label. */
      secmark: NftObjectReference;
    }
  | {
      /** Gives the packet the outer headers of a tunnel object. */
      tunnel: NftObjectReference;
    }
  | {
      /** Answers a TCP handshake in the server's place. */
      synproxy: null | NftSynproxyOptions | NftObjectReference;
    }
  | {
      /** Keeps the packet out of connection tracking. */
      notrack: null;
    }
  | {
      /** Logs the packet. */
      log: null | NftLog;
    }
  | {
      /** Drops the packet, and tells its sender. */
      reject: null | {
        /** How the sender is told. By default with ICMP's "port unreachable". */
        type?: 'tcp reset' | 'icmp' | 'icmpv6' | 'icmpx';
        /** The ICMP code. */
        expr?: NftExpression;
      };
    }
  | {
      /** Translates the source address. */
      snat: null | NftNat;
    }
  | {
      /** Translates the destination address. */
      dnat: null | NftNat;
    }
  | {
      /** Translates the source address to that of the device that the packet leaves by. */
      masquerade: null | Pick<NftNat, 'port' | 'flags'>;
    }
  | {
      /** Translates the destination address to this host's. */
      redirect: null | Pick<NftNat, 'port' | 'flags'>;
    }
  | {
      /** Hands the packet to a local socket, unchanged. */
      tproxy: Pick<NftNat, 'family' | 'addr' | 'port'>;
    }
  | {
      /** Sends a copy of the packet elsewhere. */
      dup: {
        /** The gateway, or in a `netdev` table the device, that gets the copy. */
        addr: NftExpression;
        /** The device that the copy leaves by. */
        dev?: NftExpression;
      };
    }
  | {
      /** Sends the packet out by another device. */
      fwd: {
        /** The device that it leaves by. */
        dev: NftExpression;
        /** The family of `addr`. */
        family?: 'ip' | 'ip6';
        /** The neighbour that gets it. */
        addr?: NftExpression;
      };
    }
  | {
      /** Passes the packet to a program. */
      queue: null | {
        /** The queue, or a range of queues. By default 0. */
        num?: NftExpression;
        /** `'bypass'` accepts packets while no program listens, and `'fanout'` picks the queue by processor. */
        flags?: NftFlags<'bypass' | 'fanout'>;
      };
    }
  | {
      /** Adds, updates or deletes an element of a set. */
      set: Update & {
        /** The set, as `'@name'`. */
        set: string;
      };
    }
  | {
      /** Adds, updates or deletes an element of a map. */
      map: Update & {
        /** The map, as `'@name'`. */
        map: string;
        /** The element's value. */
        data: NftExpression;
      };
    }
  | {
      /** Keeps a stateful statement for each key. */
      meter: {
        /** The meter's name. */
        name: string;
        /** What tells its entries apart. */
        key: NftExpression;
        /** What each entry holds. */
        stmt: NftStatefulStatement;
        /** The most entries that it may hold. */
        size?: number;
      };
    }
  | {
      /** Puts the packet's connection on a flowtable's fast path. */
      flow: {
        /** Always `'add'`. */
        op: 'add';
        /** The flowtable, as `'@name'`. */
        flowtable: string;
      };
    }
  | {
      /** Takes a TCP option out of the packet. */
      reset: {
        /** The option. */
        'tcp option': NftTcpOption;
      };
    }
  | {
      /** A match or target of iptables. */
      xt: NftXt;
    };
