import { checkObject, flagSet, lowered, u32, withBuilder } from '../../codec/internal';
import { covers, device, type FilterTable, type Matcher } from '../../core';
import { IFF } from './constants';
import { hardwareAddress } from './header';
import { link } from './schema';
import { FILTER_KEYS, type Link } from './types';

// The table's own type writes only the flags that can be set.
const allFlags = flagSet(u32, lowered(IFF));

const bytesOf = (address: string): string =>
  withBuilder((out) => (hardwareAddress.write(out, address), out.toBuffer().toString('hex')));

/** How an address is printed depends on the link, so the bytes are compared. */
function sameAddress(key: 'address' | 'broadcast' | 'permAddress'): Matcher<Link> {
  return (address: string) => {
    const wanted = bytesOf(address);
    return (object) => object[key] !== undefined && bytesOf(object[key]) === wanted;
  };
}

/** Settings are compared as they are listed, but for a `dev`, which may be a name. */
function hasSettings(key: 'data' | 'port'): Matcher<Link> {
  return (settings: unknown, canonical) => {
    checkObject(settings);
    const wanted = settings.dev === undefined ? settings : { ...settings, dev: canonical(settings.dev) };
    const isNamed = typeof settings.dev === 'string';
    return (object) => covers(object[key], wanted) && !(isNamed && object.linkNetnsid !== undefined);
  };
}

export const linkFilter: FilterTable<Link> = {
  keys: [...FILTER_KEYS, 'index', 'master', 'link', 'kind', 'data', 'portKind', 'port'],
  typeOf: (key) => (key === 'flags' ? allFlags : key === 'data' ? device : link.typeOf(key)),
  matchers: {
    address: sameAddress('address'),
    broadcast: sameAddress('broadcast'),
    permAddress: sameAddress('permAddress'),
    data: hasSettings('data'),
    port: hasSettings('port'),
    // With `linkNetnsid`, the index is another namespace's, which no name of this one stands for.
    link(given, canonical) {
      const wanted = canonical(given);
      return (object) => object.link === wanted && (typeof given !== 'string' || object.linkNetnsid === undefined);
    },
    master(given, canonical) {
      const wanted = canonical(given);
      return ({ master = 0 }) => master === wanted;
    },
  },
};
