// Radios by name. The kernel takes only a radio's index, so a name is looked up in the list of all radios.
import { attr, flag, invalid, schema, string, type Type, u32 } from '../../codec/internal';
import { type Call, list, NetlinkError, type Resolver } from '../../core';
import { ERRNO } from '../../socket';
import { findFamily } from '../controller';
import { defineFamily } from '../definition';
import { operationOf } from '../operation';
import { NL80211_ATTR as ATTR, NL80211_CMD as CMD } from './constants';
import { DROP } from './fields';

const identity = schema(
  {
    index: attr(ATTR.WIPHY, u32),
    name: attr(ATTR.WIPHY_NAME, string),
    features: attr(ATTR.FEATURE_FLAGS, u32),
    split: attr(ATTR.SPLIT_WIPHY_DUMP, flag),
  },
  DROP,
);

const identities = operationOf(
  defineFamily({ name: 'nl80211', attributes: identity, operations: { getPhy: { command: CMD.GET_WIPHY } } }),
  'getPhy',
);

export function noSuchPhy(call: Call, wanted: string | number): NetlinkError {
  return new NetlinkError({ operation: call.name, errno: -ERRNO.ENODEV, text: `no radio '${wanted}'` });
}

/** The index and the feature bits of a radio. Rejects with `ENODEV`. */
export async function findPhy(call: Call, wanted: string | number): Promise<{ index: number; features: number }> {
  const { id } = await findFamily(call, 'nl80211');
  const all = await list(call, { ...identities, name: call.name, type: id }, { split: true });
  const parts = all.filter(({ index, name }) => index === wanted || name === wanted);
  if (parts[0]?.index === undefined) throw noSuchPhy(call, wanted);
  return { index: parts[0].index, features: parts.reduce((bits, { features = 0 }) => bits | features, 0) };
}

const indexes: Resolver<string> = { resolve: async (call, name) => (await findPhy(call, name)).index };

/** A radio: written from a name or an index, read as the index. */
export const phy: Type<number, string | number> = {
  size: u32.size,
  read: u32.read,
  write(out, value) {
    if (typeof value === 'number') u32.write(out, value);
    else if (typeof value === 'string' && value !== '') out.refer(indexes, value);
    else throw invalid("a radio's name or index", value);
  },
};
