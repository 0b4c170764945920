// The single requests that the verbs of links are made from.
import { badInput, type Builder, checkKeys, type Fields, suggest, type Type, u32 } from '../../codec/internal';
import {
  CREATE,
  type Decoder,
  type Device,
  deviceAltname,
  deviceName,
  identify,
  type Operation,
  requestOf,
  type Verb,
} from '../../core';
import { AF, ERRNO } from '../../socket';
import { RTM } from '../constants';
import { isHexOnly } from '../kinds';
import { IFLA, RTEXT_FILTER } from './constants';
import { ifinfomsg } from './header';
import { linkKinds } from './kinds';
import { link } from './schema';
import type { Link, LinkFilter, LinkKey } from './types';

/** The table, for fields that are put together at run time and that it checks itself. */
export const anyLink = link as Type as Type<Link, Fields>;

/** A port's changes are also announced in the bridge family, where a delete means only that it left its bridge. */
export const listed: Decoder<Link> = {
  read: (source, offset, length) =>
    length > 0 && source.bytes[offset] !== AF.UNSPEC ? undefined : anyLink.read(source, offset, length),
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

export const dump: Verb<LinkFilter, Link> = {
  type: RTM.GETLINK,
  request: requestOf(link, (out, { master, kind }) => {
    anyLink.write(out, { master: master ?? undefined, kind });
    writeMask(out);
  }),
  reply: listed,
};

export const get: Operation<Device, Link> = {
  name: 'link.get',
  type: RTM.GETLINK,
  request: requestOf(link, (out, device) => {
    writeIdentity(out, device);
    writeMask(out);
  }),
  reply: anyLink,
  ends: 'reply',
  readOnly: true,
  subject: String,
};

function deviceOf(key: LinkKey): Device {
  if (typeof key !== 'object' || key === null) return key;
  checkKeys(key, link.plan.keys);
  const { index, name } = key as Partial<Link>;
  if (index === undefined && name === undefined) throw badInput("needs 'index' or 'name'");
  return (index ?? name) as Device;
}

export const del: Verb<LinkKey> = {
  type: RTM.DELLINK,
  request: requestOf(link, (out, key) => writeIdentity(out, deviceOf(key))),
  subject: (key) => String(typeof key === 'object' ? ((key as Link).name ?? deviceOf(key)) : key),
  oneByOne: true,
};

function missingKind(kind: string): string {
  const known = linkKinds.get(kind);
  if (known) return `this kernel lacks ${kind}; try 'modprobe ${known.module ?? kind}'`;
  return `no module for the kind '${kind}' is loaded; ${suggest(kind, Object.keys(linkKinds.tables))}`;
}

export const create: Operation<Fields> = {
  name: 'link.add',
  type: RTM.NEWLINK,
  flags: CREATE,
  request: anyLink,
  subject: ({ name }) => name as string | undefined,
  hint({ errno, kernelMessage }, { kind, data }) {
    if (errno === -ERRNO.EOPNOTSUPP && kernelMessage === 'Unknown device type') return missingKind(kind as string);
    const isAboutHex = isHexOnly(data) && !linkKinds.get(kind) && [ERRNO.EINVAL, ERRNO.ERANGE].includes(-errno);
    return isAboutHex
      ? `the hex may hold what a ${kind} only reports: give it a table with registerLinkKind`
      : undefined;
  },
};

/** Some fields of one device. `subject` is what the caller called it. */
export interface LinkChange {
  device: Device;
  fields: Fields;
  subject?: Device;
}

/** The device goes by its index, since a name in the message would be its new name. */
function changing(type: number, flags = 0): Verb<LinkChange> {
  return {
    type,
    flags,
    request: requestOf(link, (out, { device, fields }) => {
      identify(device);
      anyLink.write(out, { ...fields, index: device });
    }),
    subject: ({ device, subject = device }) => String(subject),
  };
}

export const change = changing(RTM.NEWLINK);
export const addAltnames = changing(RTM.NEWLINKPROP, CREATE);
export const delAltnames = changing(RTM.DELLINKPROP);
