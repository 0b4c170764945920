import type { Builder } from '../../codec/builder';
import { badInput, checkKeys, checkObject, within } from '../../codec/errors';
import { u32 } from '../../codec/numbers';
import { type Device, deviceAltname, deviceName, identify } from '../../core/devices';
import type { Engine } from '../../core/engine';
import type { Decoder, Operation } from '../../core/operation';
import type { CallOptions, Read, ReadOptions } from '../../core/options';
import { Resource, type ResourceTable } from '../../core/resource';
import { AF } from '../../socket/constants';
import { RTM, RTNLGRP } from '../constants';
import { CREATE, type EventTable, filterOf, requestOf, requireFields } from '../verbs';
import { IFLA, RTEXT_FILTER } from './constants';
import { ifinfomsg } from './header';
import { type Link, link, type LinkFields, type LinkInput } from './schema';

/** The fields that links can be filtered by. */
export type LinkFilter = Partial<Omit<Link, 'master' | 'link' | 'masterName' | 'stats'>> & {
  master?: Device;
  link?: Device;
};

/** A link to delete: a device, or an object with its `index` or else its `name`. */
export type LinkKey = Device | ({ index: number } | { name: string });

/** A port's changes are also announced in the bridge family, where a delete means only that it left its bridge. */
const listed: Decoder<Link> = {
  read: (source, offset, length) =>
    length > 0 && source.bytes[offset] !== AF.UNSPEC ? undefined : link.read(source, offset, length),
};

function writeIdentity(out: Builder, device: Device): void {
  const identity = identify(device);
  ifinfomsg.write(out, 'index' in identity ? identity : {});
  if ('name' in identity) out.attribute(IFLA.IFNAME, deviceName, identity.name);
  if ('altname' in identity) out.attribute(IFLA.ALT_IFNAME, deviceAltname, identity.altname);
}

// Only with a mask does the kernel size a dump's datagrams for its largest link. Otherwise it leaves that link out.
function writeMask(out: Builder): void {
  out.attribute(IFLA.EXT_MASK, u32, RTEXT_FILTER.VF);
}

function writeNew(out: Builder, input: LinkInput): void {
  requireFields(input, 'kind');
  const { peer, ...fields } = input;
  if (peer === undefined) return link.write(out, fields);
  if (fields.kind !== 'veth') throw within('peer', badInput('only a veth has a peer'));
  link.write(out, { ...fields, kind: 'veth', data: { peer } });
}

function deviceOf(key: LinkKey): Device {
  if (typeof key !== 'object' || key === null) return key;
  checkKeys(key, link.plan.keys);
  const { index, name } = key as Partial<Link>;
  if (index === undefined && name === undefined) throw badInput("needs 'index' or 'name'");
  return (index ?? name) as Device;
}

const links: ResourceTable<Link, LinkFilter, LinkInput, LinkKey> = {
  name: 'link',
  filter: filterOf<Link>(link, { omit: ['arp', 'multicast', 'promisc', 'allmulti', 'stats'] }),
  dump: {
    type: RTM.GETLINK,
    request: requestOf(link, (out, { master, kind }) => {
      link.write(out, { master, kind });
      writeMask(out);
    }),
    reply: listed,
  },
  add: {
    type: RTM.NEWLINK,
    flags: CREATE,
    request: requestOf(link, writeNew),
    subject: ({ name }) => name,
    oneByOne: true,
  },
  del: {
    type: RTM.DELLINK,
    request: requestOf(link, (out, key) => writeIdentity(out, deviceOf(key))),
    subject: (key) => String(typeof key === 'object' ? ((key as Link).name ?? deviceOf(key)) : key),
    oneByOne: true,
  },
  gone: ['ENODEV'],
  // Only virtual devices can be deleted.
  toFlush: (objects) => objects.filter(({ kind }) => kind !== undefined),
};

export const linkEvents: EventTable<Link> = {
  groups: [RTNLGRP.LINK],
  newType: RTM.NEWLINK,
  delType: RTM.DELLINK,
  read: listed,
};

const get: Operation<Device, Link> = {
  name: 'link.get',
  type: RTM.GETLINK,
  request: requestOf(link, (out, device) => {
    writeIdentity(out, device);
    writeMask(out);
  }),
  reply: link,
  ends: 'reply',
  readOnly: true,
  subject: String,
};

const set: Operation<{ device: Device; changes: LinkFields }> = {
  name: 'link.set',
  type: RTM.NEWLINK,
  request: requestOf(link, (out, { device, changes }) => {
    checkObject(changes);
    identify(device);
    link.write(out, { ...changes, index: device });
  }),
  subject: ({ device }) => String(device),
};

/** Network devices, as in `ip link`. */
export class Links extends Resource<Link, LinkFilter, LinkInput, LinkKey> {
  /** @internal */
  constructor(engine: Engine) {
    super(engine, links);
  }

  /** One link. If it is missing, rejects with `ENODEV`. */
  get<const O extends ReadOptions = ReadOptions>(device: Device, options?: O): Promise<Read<Link, O>> {
    return this.engine.get(get, device, options) as Promise<Read<Link, O>>;
  }

  /** Changes the given fields. A `name` renames it. */
  async set(device: Device, changes: LinkFields, options?: CallOptions): Promise<void> {
    await this.engine.request(set, { device, changes }, options);
  }
}
