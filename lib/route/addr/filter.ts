import type { FilterTable, Matcher } from '../../core';
import { filterOf } from '../verbs';
import { split, withHostBits } from './input';
import { addr, type Address } from './schema';

const SHARED_BIT = ['secondary', 'temporary'] as const;

function samePrefix(key: 'address' | 'peer'): Matcher<Address> {
  return (text: string) => {
    const { address, length } = split('', text);
    return (object) => object[key] === address && (length ?? object.prefixLength) === object.prefixLength;
  };
}

const byFields = filterOf<Address>(addr, {
  matchers: {
    address: samePrefix('address'),
    peer: samePrefix('peer'),
    to(text: string) {
      const { bytes, length = 8 * bytes.length } = split('', text);
      const network = withHostBits(bytes, length, false);
      return ({ address }) => withHostBits(split('', address).bytes, length, false) === network;
    },
    // One bit is 'secondary' in IPv4 and 'temporary' in IPv6. Each word selects its own family's, and the number both.
    flags(given: Address['flags'] | number, canonical) {
      const flags = canonical(given) as Address['flags'];
      const words = SHARED_BIT.filter((word) => Array.isArray(given) && given.includes(word));
      const isSet = (object: Address, flag: Address['flags'][number]): boolean => object.flags.includes(flag);
      const has = (object: Address, flag: Address['flags'][number]): boolean =>
        flag === 'secondary' ? SHARED_BIT.some((word) => isSet(object, word)) : isSet(object, flag);
      if (flags.length === 0) return (object) => object.flags.length === 0;
      return (object) => flags.every((flag) => has(object, flag)) && words.every((word) => isSet(object, word));
    },
  },
});

export const addressFilter: FilterTable<Address> = { ...byFields, keys: [...byFields.keys, 'to'] };
