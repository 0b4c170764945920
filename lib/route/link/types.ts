import type { Input, Opaque, Output, UnknownKind } from '../../codec/internal';
import type { Device } from '../../core';
import type { SettingsOfKind } from '../kinds';
import type { KnownLinkKinds, LinkPortKinds } from './kinds';
import type { link } from './schema';

/** The settings of a listed link of the kind `K`. */
export type ListedLinkData<K extends keyof KnownLinkKinds> = Output<KnownLinkKinds[K]> &
  ('dev' extends keyof Output<KnownLinkKinds[K]>
    ? {
        /** The name of `dev`. It is read only with `{ names: true }`. */
        devName?: string;
      }
    : unknown);

/** The fields of a listed link that do not depend on its kind, nor on its master's. */
export type LinkCommon = Output<typeof link> & {
  masterName?: string;
  /** The name of `link`. It is read only with `{ names: true }`. */
  linkName?: string;
};

/** A network device. A check of `kind` narrows `data`, and one of `portKind` narrows `port`. */
export type Link = LinkCommon &
  (
    | {
        [K in keyof KnownLinkKinds]: {
          /** Its kind, such as `'veth'`. */
          kind: K;
          /** The settings of its kind. */
          data?: ListedLinkData<K>;
        };
      }[keyof KnownLinkKinds]
    | {
        /** A kind that nlkit has no table for. A physical device has none. */
        kind?: string;
        /** The settings of its kind, as hex. */
        data?: UnknownKind;
      }
  ) &
  (
    | {
        [K in keyof LinkPortKinds]: {
          /** The kind of its master. */
          portKind: K;
          /** Its settings as a port of its master. */
          port?: Output<LinkPortKinds[K]>;
        };
      }[keyof LinkPortKinds]
    | {
        /** The kind of its master, where nlkit has no table for that. */
        portKind?: string;
        /** Its settings as a port of its master, as hex. */
        port?: UnknownKind;
      }
  );

/** The fields of a link to write that do not depend on its kind, nor on its master's. */
export type LinkCommonInput = Input<typeof link>;

/** `kind` and `data` of a link to write, for each kind. */
export type LinkKindInput =
  | {
      [K in keyof KnownLinkKinds]: {
        /** Its kind, such as `'veth'`. */
        kind?: K;
        /** The settings of its kind. */
        data?: Input<KnownLinkKinds[K]>;
      };
    }[keyof KnownLinkKinds]
  | {
      /** A kind that nlkit has no table for. */
      kind?: string & Record<never, never>;
      /** The settings of its kind, as hex. */
      data?: Opaque;
    };

/** The fields of a link to write that depend on its master. */
export interface LinkPortInput {
  /** The kind of its master. A write ignores it. */
  portKind?: string;
  /** Its settings as a port of its master. */
  port?: Input<LinkPortKinds[keyof LinkPortKinds]> | Opaque;
}

/** Fields of a link to write. */
export type LinkFields = LinkCommonInput & LinkKindInput & LinkPortInput;

/** A link to add. It needs a `kind`. */
export type LinkInput = LinkFields & {
  /** The other end of a veth, netkit or vxcan. */
  peer?: LinkFields;
};

/** A link of the kind `K` to add. */
export type LinkInputOf<K extends string> = Omit<LinkInput, 'kind' | 'data'> & {
  /** Its kind, such as `'veth'`. It is required. */
  kind?: K;
  /** The settings of its kind. */
  data?: SettingsOfKind<KnownLinkKinds, K>;
};

/** A link to delete: a device, or an object with its `index` or else its `name`. */
export type LinkKey =
  | Device
  | {
      /** The link's index. */
      index: number;
    }
  | {
      /** The link's name. */
      name: string;
    };

/** The fields that links can be filtered by, beside their kind's and their port's. */
export const FILTER_KEYS = [
  'name',
  'altnames',
  'alias',
  'linkType',
  'flags',
  'up',
  'arp',
  'multicast',
  'promisc',
  'allmulti',
  'operstate',
  'carrier',
  'linkmode',
  'mtu',
  'address',
  'broadcast',
  'permAddress',
  'linkNetnsid',
  'qdisc',
  'txqlen',
  'group',
  'numTxQueues',
  'numRxQueues',
] as const;

/** The fields that links can be filtered by. */
export type LinkFilter = Partial<Pick<Output<typeof link>, (typeof FILTER_KEYS)[number]>> &
  LinkKindInput &
  LinkPortInput & {
    /** Only this device, by index or name. */
    index?: Device;
    /** `null` selects those that have none. */
    master?: Device | null;
    /** Only the links that stand on this device, or have it as their peer. */
    link?: Device;
  };
