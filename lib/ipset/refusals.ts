// The meanings of ipset's own error numbers, each as a usual code and a text.
import { ERRNO } from '../socket';
import { IPSET_CMD, IPSET_ERR } from './constants';

type Meanings = Readonly<Record<number, readonly [code: keyof typeof ERRNO, text: string] | undefined>>;

const GENERAL: Meanings = {
  [ERRNO.ENOENT]: ['ENOENT', 'there is no such set'],
  [ERRNO.EEXIST]: ['EEXIST', 'a set of that name exists'],
  [ERRNO.EBUSY]: ['EBUSY', 'one of the sets is being listed'],
  [IPSET_ERR.PROTOCOL]: ['EPROTO', 'the kernel does not take these attributes for this type of set'],
  [IPSET_ERR.FIND_TYPE]: ['EOPNOTSUPP', 'the kernel lacks this type of set'],
  [IPSET_ERR.MAX_SETS]: ['ENOSPC', 'there is no room for more sets'],
  [IPSET_ERR.BUSY]: ['EBUSY', 'a rule or a list uses the set, or it is being listed'],
  [IPSET_ERR.EXIST_SETNAME2]: ['EEXIST', 'a set has the new name already'],
  [IPSET_ERR.TYPE_MISMATCH]: ['EINVAL', 'the sets differ in their family or in what their elements consist of'],
  [IPSET_ERR.EXIST]: ['EEXIST', 'the element is in the set already'],
  [IPSET_ERR.INVALID_CIDR]: ['EINVAL', 'this type of set does not take that prefix length'],
  [IPSET_ERR.INVALID_NETMASK]: ['EINVAL', 'the netmask or bitmask is not valid'],
  [IPSET_ERR.INVALID_FAMILY]: ['EAFNOSUPPORT', 'this type of set does not have that family'],
  [IPSET_ERR.TIMEOUT]: ['EINVAL', "the set was created without 'timeout'"],
  [IPSET_ERR.REFERENCED]: ['EBUSY', 'a rule or a list uses the set, or it is being listed'],
  [IPSET_ERR.IPADDR_IPV4]: ['EINVAL', 'the set takes IPv4 addresses'],
  [IPSET_ERR.IPADDR_IPV6]: ['EINVAL', 'the set takes IPv6 addresses'],
  [IPSET_ERR.COUNTER]: ['EINVAL', "the set was created without 'counters'"],
  [IPSET_ERR.COMMENT]: ['EINVAL', "the set was created without 'comment'"],
  [IPSET_ERR.INVALID_MARKMASK]: ['EINVAL', 'the markmask is not valid'],
  [IPSET_ERR.SKBINFO]: ['EINVAL', "the set was created without 'skbinfo'"],
  [IPSET_ERR.BITMASK_NETMASK_EXCL]: ['EINVAL', 'a set takes either a netmask or a bitmask'],
};

const BY_COMMAND: Readonly<Record<number, Meanings | undefined>> = {
  [IPSET_CMD.CREATE]: {
    [IPSET_ERR.BITMAP_RANGE]: ['ERANGE', 'with a netmask, the range must be a prefix that is shorter than it'],
  },
  [IPSET_CMD.SWAP]: { [IPSET_ERR.EXIST_SETNAME2]: ['ENOENT', 'the second set does not exist'] },
  [IPSET_CMD.DEL]: { [IPSET_ERR.EXIST]: ['ENOENT', 'the element is not in the set'] },
  // This code keeps the answer "no" apart from a missing set.
  [IPSET_CMD.TEST]: { [IPSET_ERR.EXIST]: ['ENODATA', 'the element is not in the set'] },
};

const BY_METHOD = new Map<string, Meanings>(
  Object.entries({
    bitmap: {
      [IPSET_ERR.BITMAP_RANGE]: ['ERANGE', "the element is outside the set's range"],
      [IPSET_ERR.BITMAP_RANGE_SIZE]: ['ERANGE', 'a bitmap holds at most 65,536 elements'],
    },
    hash: {
      [IPSET_ERR.HASH_FULL]: ['ENOSPC', "the set is full: see its 'maxElements'"],
      [IPSET_ERR.HASH_ELEM]: ['EINVAL', 'a hash cannot hold an element that is all zeros'],
      [IPSET_ERR.INVALID_PROTO]: ['EINVAL', 'the protocol is not valid'],
      [IPSET_ERR.MISSING_PROTO]: ['EINVAL', 'the element lacks a protocol'],
      [IPSET_ERR.HASH_RANGE_UNSUPPORTED]: ['EINVAL', 'the set takes no range of addresses'],
      [IPSET_ERR.HASH_RANGE]: ['ERANGE', 'the range is too wide'],
    },
    list: {
      [IPSET_ERR.NAME]: ['ENOENT', 'the member is not the name of a set'],
      [IPSET_ERR.LOOP]: ['ELOOP', 'a list cannot be a member of a list'],
      [IPSET_ERR.BEFORE]: ['EINVAL', "'before' lacks the name of a member"],
      [IPSET_ERR.NAMEREF]: ['ENOENT', "the set in 'before' or 'after' does not exist"],
      [IPSET_ERR.LIST_FULL]: ['ENOSPC', 'the list is full'],
      [IPSET_ERR.REF_EXIST]: ['ENOENT', "the set in 'before' or 'after' is not at that place in the list"],
    },
  } as const),
);

/** What a positive error number means in answer to a command about a set of this type. */
export function explain(errno: number, command: number, type = ''): { errno: number; text: string } | undefined {
  const meaning = BY_COMMAND[command]?.[errno] ?? BY_METHOD.get(type.split(':')[0])?.[errno] ?? GENERAL[errno];
  if (meaning) return { errno: ERRNO[meaning[0]], text: meaning[1] };
  return errno < IPSET_ERR.PROTOCOL ? undefined : { errno: ERRNO.EINVAL, text: `ipset's error number ${errno}` };
}
