// The devices that a chain or flowtable hooks into. linux/netfilter/nf_tables.h.
import { eachAttribute, eachElement, sizedString, type Type } from '../../codec/internal';
import { deviceName } from '../../core';

/** `NFTA_DEVICE_NAME` */
const NAME = 1;
/** `NFTA_DEVICE_PREFIX`, of Linux 6.17. Older kernels refuse it with EINVAL. */
const PREFIX = 2;

const prefix = sizedString(0, 15);

/** Whether it ends in a `*` with no backslash before it, and so stands for every name that starts as it does. */
export function isWildcard(name: unknown): boolean {
  return typeof name === 'string' && name.endsWith('*') && !name.endsWith('\\*');
}

/** One device. A `*` that ends its name has a backslash before it. */
export const hookDevice: Type<string> = {
  read: (source, offset, length) => deviceName.read(source, offset, length).replace(/\*$/, '\\*'),
  write: (out, name) => deviceName.write(out, typeof name === 'string' ? name.replace(/\\\*$/, '*') : name),
};

/** Devices and wildcards. */
export const hookDevices: Type<string[], readonly string[]> = {
  nested: true,
  read(source, offset, length) {
    const names: string[] = [];
    eachAttribute(source.view, offset, offset + length, (id, at, size) =>
      names.push(id === PREFIX ? `${prefix.read(source, at, size)}*` : hookDevice.read(source, at, size)),
    );
    return names;
  },
  write(out, names) {
    eachElement(names, (name) => {
      if (isWildcard(name)) out.attribute(PREFIX, prefix, name.slice(0, -1));
      else out.attribute(NAME, hookDevice, name);
    });
  },
};
