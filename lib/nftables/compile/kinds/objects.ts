// Commands on stateful objects.
import { checkObject } from '../../../codec/errors';
import { NFT_MSG } from '../../constants';
import { SHAPES } from '../../vocabulary/keys';
import { shapeOf, TYPES } from '../../vocabulary/types';
import * as W from '../../vocabulary/words';
import * as M from '../../wire/messages';
import { packComment } from '../../wire/userdata';
import type { Batch, Place } from '../batch';
import { type Fields, integerOf, valueOf } from '../operands';
import { counterData, limitData, quotaData, RATE_KEYS, SYNPROXY_KEYS, synproxyData } from '../stateful';
import { type Action, actions, creating, type Kind, MEMBER, nameIn, remover } from './kind';

function conntrack(
  { l3proto, protocol }: Fields,
  batch: Batch,
  { family }: Place,
): { l3proto: number; protocol: number } {
  return {
    l3proto: W.numberFor(W.FAMILIES, l3proto ?? family, 'l3proto'),
    protocol: Number(valueOf(protocol, shapeOf(TYPES.inet_proto), batch.devices)),
  };
}

function timeoutPolicy(policy: unknown = {}, protocol: number): number[] {
  checkObject(policy);
  const seconds: number[] = [];
  for (const [state, value] of Object.entries(policy)) {
    seconds[W.numberFor(W.TIMEOUT_STATES[protocol]?.states ?? {}, state, 'state')] = integerOf(value, state);
  }
  return seconds;
}

function stateful(
  kind: M.ObjectKind,
  keys: string[],
  data: (fields: Fields, batch: Batch, place: Place) => object,
): Kind {
  const add: Action = (batch, fields, place, verb) => {
    const message = {
      ...place,
      name: nameIn(fields),
      kind,
      data: data(fields, batch, place),
      userdata: packComment(fields.comment),
    };
    batch.send(NFT_MSG.NEWOBJ, creating(verb), M.objectMessage, message);
  };
  return {
    keys: [...MEMBER, ...keys],
    actions: actions(add, remover(M.objectMessage, NFT_MSG.DELOBJ, NFT_MSG.DESTROYOBJ, { kind })),
  };
}

export const OBJECT_KINDS: Readonly<Record<M.ObjectKind, Kind>> = {
  counter: stateful('counter', ['packets', 'bytes'], counterData),
  quota: stateful('quota', ['bytes', 'used', 'inv'], ({ bytes, used, inv }) => quotaData({ val: bytes, used, inv })),
  limit: stateful('limit', [...RATE_KEYS, 'unit'], limitData),
  synproxy: stateful('synproxy', SYNPROXY_KEYS, synproxyData),
  secmark: stateful('secmark', ['context'], ({ context }) => ({ context })),
  'ct helper': stateful('ct helper', ['type', 'protocol', 'l3proto'], (fields, ...rest) => ({
    type: fields.type,
    ...conntrack(fields, ...rest),
  })),
  'ct timeout': stateful('ct timeout', ['protocol', 'l3proto', 'policy'], (fields, ...rest) => {
    const common = conntrack(fields, ...rest);
    return { ...common, policy: timeoutPolicy(fields.policy, common.protocol) };
  }),
  'ct expectation': stateful(
    'ct expectation',
    ['protocol', 'l3proto', 'dport', 'timeout', 'size'],
    (fields, batch, place) => ({
      ...conntrack(fields, batch, place),
      dport: valueOf(fields.dport, SHAPES.port, batch.devices),
      timeout: fields.timeout,
      size: fields.size,
    }),
  ),
};
