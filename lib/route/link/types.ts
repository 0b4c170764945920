import type { Input, Opaque, Output, UnknownKind } from '../../codec/internal';
import type { Device } from '../../core';
import type { LinkKinds, LinkPortKinds } from './kinds';
import type { link } from './schema';

type ListedLinkData<K extends keyof LinkKinds> = Output<LinkKinds[K]> &
  ('dev' extends keyof Output<LinkKinds[K]> ? { devName?: string } : unknown);

/** A string that does not swallow the literals beside it, so that editors still offer those. */
type OtherLinkKind = string & Record<never, never>;

type KindOutput =
  | { [K in keyof LinkKinds]: { kind: K; data?: ListedLinkData<K> } }[keyof LinkKinds]
  | {
      /** Such as `'veth'`. A physical device has none. */
      kind?: string;
      /** The settings of its kind. */
      data?: UnknownKind;
    };

type PortOutput =
  | { [K in keyof LinkPortKinds]: { portKind: K; port?: Output<LinkPortKinds[K]> } }[keyof LinkPortKinds]
  | {
      /** The kind of its master. */
      portKind?: string;
      /** Its settings as a port of its master. */
      port?: UnknownKind;
    };

type KindInput =
  | { [K in keyof LinkKinds]: { kind?: K; data?: Input<LinkKinds[K]> } }[keyof LinkKinds]
  | { kind?: OtherLinkKind; data?: Opaque };

interface PortInput {
  portKind?: string;
  /** Its settings as a port of its master. */
  port?: Input<LinkPortKinds[keyof LinkPortKinds]> | Opaque;
}

/** A network device. A check of `kind` narrows `data`, and one of `portKind` narrows `port`. */
export type Link = Output<typeof link> & { masterName?: string; linkName?: string } & KindOutput & PortOutput;

/** Fields of a link to write. */
export type LinkFields = Input<typeof link> & KindInput & PortInput;

/** A link to add. It needs a `kind`. */
export type LinkInput = LinkFields & {
  /** The other end of a veth, netkit or vxcan. */
  peer?: LinkFields;
};

/** A link to delete: a device, or an object with its `index` or else its `name`. */
export type LinkKey = Device | { index: number } | { name: string };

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
  KindInput &
  PortInput & {
    index?: Device;
    /** `null` selects those that have none. */
    master?: Device | null;
    link?: Device;
  };
