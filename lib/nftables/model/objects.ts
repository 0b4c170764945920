// The objects of a ruleset and the commands on them, as in libnftables-json(5).
import type { Counter } from '../../codec/internal';
import type { NftExpression, NftFamily, NftFlags } from './expressions';
import type { NftRate, NftRawSet, NftStatefulStatement, NftStatement, NftSynproxyOptions } from './statements';

/** Names an object in a table. */
export interface NftName {
  /** The family of its table. */
  family: NftFamily;
  /** The name of its table. */
  table: string;
  /** Its name. */
  name: string;
}

/** What every object in a table has. */
export interface NftMember extends NftName {
  /** The kernel's number for it, which a listing gives. */
  handle?: number;
  /** A note of your own. */
  comment?: string;
}

/** A table, which holds the other objects of one family. */
export interface NftTable extends Omit<NftMember, 'table'> {
  /** A table with `owner` belongs to the client that made it, and goes when that closes. */
  flags?: NftFlags<'dormant' | 'owner' | 'persist'>;
}

/** A point on a packet's way at which a base chain sees it. */
export type NftHook = 'prerouting' | 'input' | 'forward' | 'output' | 'postrouting' | 'ingress' | 'egress';

/** A list of rules. With `type`, `hook` and `prio` it is a base chain, which packets enter by themselves. */
export interface NftChain extends NftMember {
  /** What a base chain may do: filter, translate addresses, or cause a new route look-up. */
  type?: 'filter' | 'nat' | 'route';
  /** The point on a packet's way at which a base chain sees it. */
  hook?: NftHook;
  /** A number, or a name with an optional offset, such as `'filter + 10'`. */
  prio?: number | string;
  /** A name that ends in `*` stands for all that start as it does, from Linux 6.17 on. */
  dev?: NftFlags<string>;
  /** What becomes of a packet that no rule of a base chain decides. By default `'accept'`. */
  policy?: 'accept' | 'drop';
  /** With `'offload'`, the device runs the chain. */
  flags?: NftFlags<'offload'>;
}

/** Statements that run in order, until a match fails or a verdict is given. */
export interface NftRule {
  /** The family of its table. */
  family: NftFamily;
  /** The name of its table. */
  table: string;
  /** The name of its chain. */
  chain: string;
  /** Its statements, in order. */
  expr: readonly NftStatement[];
  /** With `add` the rule to follow, with `insert` the rule to precede, and with `replace` the rule itself. */
  handle?: number;
  /** As `handle`, by place in the chain, from 0. */
  index?: number;
  /** A note of your own. */
  comment?: string;
  /** What another program stored with the rule beside a comment, as hex. */
  unknown?: string;
  /** Only in a watch's changes: the handle of the rule that it was put after. */
  position?: number;
}

/** A named set. */
export interface NftSet extends NftMember {
  /** A data type, or those of a concatenation. It may be left out where `typeof` is given. */
  type?:
    | NftFlags<string>
    | {
        /** The expression whose type is meant. */
        typeof: NftExpression;
      };
  /** The expression whose type the keys have. */
  typeof?: NftExpression;
  /** What the kernel is to favour when it picks the set's data structure. By default `'performance'`. */
  policy?: 'performance' | 'memory';
  /** What the set can do: hold ranges, time out elements, be updated by rules, or never change. */
  flags?: NftFlags<'constant' | 'interval' | 'timeout' | 'dynamic'>;
  /** The flag `dynamic`, as a listing gives it. */
  dynamic?: boolean;
  /** Whether ranges that touch or overlap are joined. */
  'auto-merge'?: boolean;
  /** Its elements. */
  elem?: NftExpression;
  /** How long each element lasts unless it says otherwise, in seconds. By default for ever. */
  timeout?: number;
  /** How often the kernel collects expired elements, in seconds. By default the kernel chooses. */
  'gc-interval'?: number;
  /** The most elements that it may hold. */
  size?: number;
  /** What each element holds, such as a counter. */
  stmt?: readonly NftStatefulStatement[];
  /** Listed where the other keys could not make the set again. It then gives the types of keys and values. */
  raw?: NftRawSet;
}

/** A set whose keys each have a value. */
export interface NftMap extends NftSet {
  /** The values' data type, `'verdict'`, or a kind of stateful object. It may be left out for `map-typeof`. */
  map?:
    | NftFlags<string>
    | {
        /** The expression whose type is meant. */
        typeof: NftExpression;
      };
  /** The expression whose type the values have. */
  'map-typeof'?: NftExpression;
  /** The values are ranges. */
  'map-interval'?: boolean;
}

/** Elements of the set or map of this name. */
export interface NftElements extends NftName {
  /** One element, or an array of them. */
  elem: NftExpression;
}

/** A fast path for established flows between some devices. */
export interface NftFlowtable extends Omit<NftMember, 'comment'> {
  /** The point at which it sees packets. */
  hook?: 'ingress';
  /** Its priority at that hook: a number, or a name such as `'filter'`. */
  prio?: number | string;
  /** The devices whose packets it sees. */
  dev?: NftFlags<string>;
  /** Whether hardware takes the flows, and whether their conntrack counters are kept up. */
  flags?: NftFlags<'offload' | 'counter'>;
}

/** A named counter. */
export interface NftCounter extends NftMember {
  /** The number of packets. */
  packets?: Counter;
  /** Their size in bytes. */
  bytes?: Counter;
}

/** A named allowance of bytes. */
export interface NftQuota extends NftMember {
  /** The allowance, in bytes. */
  bytes: Counter;
  /** The bytes of it that are used. */
  used?: Counter;
  /** Match once the quota is exceeded. */
  inv?: boolean;
}

interface ConntrackObject extends NftMember {
  /** The transport protocol, such as `'tcp'`. */
  protocol: string | number;
  /** The network protocol, such as `'ip'`. By default, that of the table. */
  l3proto?: string;
}

/** The outer headers of a tunnel, for packets that leave by a device in its `external` mode. */
export interface NftTunnel extends NftMember {
  /** The tunnel's id, such as a VNI. */
  id: number;
  /** The outer IPv4 source address. */
  'src-ipv4'?: string;
  /** The outer IPv4 destination address. This or `dst-ipv6` is required. */
  'dst-ipv4'?: string;
  /** The outer IPv6 source address. */
  'src-ipv6'?: string;
  /** The outer IPv6 destination address. */
  'dst-ipv6'?: string;
  /** The outer source port. By default 0, which leaves it to the device. */
  sport?: number;
  /** The outer destination port. By default 0, which leaves it to the device. */
  dport?: number;
  /** The outer type of service. By default 0. */
  tos?: number;
  /** The outer TTL or hop limit. By default 255. */
  ttl?: number;
  /** The protocol that `tunnel` has options for. By default there are none. */
  type?: 'vxlan' | 'geneve' | 'erspan';
  /** The options of that protocol. */
  tunnel?:
    | {
        /** VXLAN's group policy. */
        gbp: number;
      }
    | {
        /** The version of ERSPAN: 1 or 2. */
        version: number;
        /** In version 1, the index of the mirrored port. By default 0. */
        index?: number;
        /** In version 2, the direction of the mirrored traffic. By default `'ingress'`. */
        dir?: 'ingress' | 'egress';
        /** In version 2, the id of the mirroring engine. By default 0. */
        hwid?: number;
      }
    | readonly {
        /** The class of a Geneve option. */
        class: number;
        /** Its type within that class. */
        'opt-type': number;
        /** Its content: whole words of 4 bytes, as hex. */
        data: string;
      }[];
}

/** The stateful objects, by kind. */
export interface NftStatefulObjects {
  /** The outer headers of a tunnel. Only the netdev family has these. */
  tunnel: NftTunnel;
  /** A named counter. */
  counter: NftCounter;
  /** A named allowance of bytes. */
  quota: NftQuota;
  /** A named rate limit. */
  limit: NftMember &
    NftRate & {
      /** Whether it counts packets or bytes. */
      unit?: 'packets' | 'bytes';
    };
  /** A conntrack helper, which rules can assign to connections. */
  'ct helper': ConntrackObject & {
    /** The helper's name, such as `'ftp'`. */
    type: string;
  };
  /** `policy` gives seconds for each state. */
  'ct timeout': ConntrackObject & {
    /** The seconds for each state. */
    policy?: Record<string, number>;
  };
  /** `timeout` is in milliseconds. */
  'ct expectation': ConntrackObject & {
    /** The destination port of the expected connection. */
    dport: number;
    /** The milliseconds for which it is expected. */
    timeout: number;
    /** The most expectations that one connection may have. */
    size: number;
  };
  /** Named options for a SYN proxy. */
  synproxy: NftMember & NftSynproxyOptions;
  /** A named security label. */
  secmark: NftMember & {
    /** The label, as the security module writes it. */
    context: string;
  };
  /** One that the model lacks: the kernel's number for its `type`, and its attributes as hex. */
  raw: NftMember & {
    /** The kernel's number for the object's type. */
    type: number;
    /** Its attributes, as hex. */
    data: string;
  };
}

/** Every object, by kind. */
export interface NftObjects extends NftStatefulObjects {
  /** The name of its table. */
  table: NftTable;
  /** A chain. */
  chain: NftChain;
  /** The rule. */
  rule: NftRule;
  /** A set. */
  set: NftSet;
  /** A map. */
  map: NftMap;
  /** Elements of a set or map. */
  element: NftElements;
  /** A flowtable. */
  flowtable: NftFlowtable;
}

/** One of the kinds, as `{ kind: value }`. */
export type OneOf<Kinds> = { [K in keyof Kinds]: { [P in K]: Kinds[K] } }[keyof Kinds];

/** Any object, as `{ kind: fields }`. */
export type NftObject = OneOf<NftObjects>;

/** The head of a listing. `generation` is that of the ruleset that was read. */
export interface NftMetainfo {
  /** The version of the `nft` that made a listing. nlkit does not list it. */
  version?: string;
  /** The name of that release. nlkit does not list it. */
  release_name?: string;
  /** The version of the JSON model, which is 1. */
  json_schema_version?: number;
  /** The generation of the ruleset that was read. */
  generation?: number;
}

type Identified = OneOf<{ [K in keyof NftObjects]: Partial<NftObjects[K]> & { family: NftFamily } }>;

/** A command. A bare object is added, and the handles in it are ignored. `destroy` is `delete` of what may be missing. */
export type NftCommand =
  | NftObject
  | {
      /** The head of a listing, which a write ignores. */
      metainfo: NftMetainfo;
    }
  | {
      /** Adds an object. If it exists, that is no error. */
      add: NftObject;
    }
  | {
      /** Adds an object. If it exists, the error is `EEXIST`. */
      create: NftObject;
    }
  | {
      /** Puts a rule first in its chain, or before another. */
      insert: {
        /** The rule. */
        rule: NftRule;
      };
    }
  | {
      /** Puts a rule in the place of the one that its `handle` names. */
      replace: {
        /** The rule. */
        rule: NftRule;
      };
    }
  | {
      /** Deletes an object. If it is missing, the error is `ENOENT`. */
      delete: Identified;
    }
  | {
      /** Deletes an object if it is there. It needs Linux 6.3. */
      destroy: Identified;
    }
  | {
      /** Gives a chain another name. */
      rename: {
        /** A chain. */
        chain: NftName & {
          /** The chain's new name. */
          newname: string;
        };
      };
    }
  | {
      /** Empties an object, or with `ruleset` deletes every table. */
      flush:
        | {
            /** All tables, or those of one family. */
            ruleset: null | {
              /** The family whose tables are deleted. */
              family?: NftFamily;
            };
          }
        | OneOf<{
            /** The name of its table. */
            table: NftTable;
            /** A chain. */
            chain: NftChain;
            /** A set. */
            set: NftSet;
            /** A map. */
            map: NftMap;
            /** A meter. */
            meter: NftName;
          }>;
    };

/** Commands that are applied as one. */
export interface NftCommands {
  /** The commands, in order. */
  nftables: readonly NftCommand[];
}

/** A listing. */
export interface NftRuleset {
  /** The head of the listing, and then each table followed by its objects. */
  nftables: (
    | NftObject
    | {
        /** The head of a listing, which a write ignores. */
        metainfo: NftMetainfo;
      }
  )[];
}
