// Commands on stateful objects.
import { checkObject, type Fields, inField } from '../../../codec/internal';
import { NFT_MSG } from '../../constants';
import { SHAPES } from '../../vocabulary/keys';
import { toSeconds } from '../../vocabulary/times';
import { shapeOf, TYPES } from '../../vocabulary/types';
import * as W from '../../vocabulary/words';
import * as M from '../../wire/messages';
import { packComment } from '../../wire/userdata';
import type { Batch, TableName } from '../batch';
import { integerOf, valueOf } from '../operands';
import type { ObjectSettings } from '../questions';
import { counterData, limitData, quotaData, RATE_KEYS, SYNPROXY_KEYS, synproxyData } from '../stateful';
import { checkSettings, memberKey, noteRemoval } from './existing';
import {
  actions,
  type CommandCompiler,
  type CommandVerb,
  creating,
  MEMBER,
  nameIn,
  type ObjectCommands,
  removedName,
  remover,
} from './kind';
import { tunnelData, tunnelSettings } from './tunnel';

function conntrack(
  { l3proto, protocol }: Fields,
  batch: Batch,
  { family }: TableName,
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
    const states = W.TIMEOUT_STATES[protocol]?.states;
    // The states of the other protocols have only the kernel's numbers.
    const id = states ? W.numberFor(states, state, 'state') : integerOf(Number(state), 'state', 1, 255);
    seconds[id] = integerOf(
      typeof value === 'string' ? Math.floor(inField(state, () => toSeconds(value))) : value,
      state,
    );
  }
  return seconds;
}

/** An object's attributes, with each state's time-out as one of its own. */
export function objectSettings(data: object): ObjectSettings {
  const { policy = [], ip, ip6, options, ...rest } = data as Fields & { policy?: (number | undefined)[] };
  const tunnel = (ip ?? ip6) === undefined ? {} : tunnelSettings({ ip, ip6, options });
  return {
    ...rest,
    ...tunnel,
    ...Object.fromEntries(Object.entries(policy).map(([id, seconds]) => [`policy.${id}`, seconds])),
  };
}

/** What the kernel leaves as it is when the object exists. It changes only a quota's allowance and a SYN proxy. */
function fixedSettings(kind: M.ObjectKind, data: object, verb: CommandVerb): ObjectSettings {
  const settings = objectSettings(data);
  // Counts of 0 are also what is sent for none, and those of a listing have moved on since.
  const count = (name: string): unknown => (verb === 'add' && settings[name]) || undefined;
  if (kind === 'counter') return { packets: count('packets'), bytes: count('bytes') };
  if (kind === 'quota') return { used: count('used') };
  // The kernel narrows `inet` to the versions of IP that the helper has.
  if (kind === 'ct helper' && settings.l3proto === W.FAMILIES.inet) return { ...settings, l3proto: undefined };
  return kind === 'synproxy' ? {} : settings;
}

function objectRemover(kind: number): CommandCompiler {
  const send = remover(M.objectMessage, NFT_MSG.DELOBJ, NFT_MSG.DESTROYOBJ, { kind });
  return (batch, fields, place, verb) => {
    const found = removedName(batch, 'objectKeys', place, fields);
    send(batch, fields, place, verb);
    if (found !== undefined) noteRemoval(batch, place, fields.name === undefined ? found : memberKey(kind, found));
  };
}

function stateful(
  kind: M.ObjectKind,
  keys: string[],
  data: (fields: Fields, batch: Batch, place: TableName) => object,
): ObjectCommands {
  const add: CommandCompiler = (batch, fields, place, verb) => {
    const message = {
      ...place,
      name: nameIn(fields),
      kind,
      data: data(fields, batch, place),
      userdata: packComment(fields.comment),
    };
    batch.send(NFT_MSG.NEWOBJ, creating(verb), M.objectMessage, message);
    const settings = { ...fixedSettings(kind, message.data, verb), comment: fields.comment };
    checkSettings(batch, place, memberKey(M.OBJECT_TYPES[kind], message.name), verb, settings);
  };
  return {
    keys: [...MEMBER, ...keys],
    actions: actions(add, objectRemover(M.OBJECT_TYPES[kind])),
  };
}

const addRaw: CommandCompiler = (batch, fields, place, verb) => {
  const message = {
    ...place,
    name: nameIn(fields),
    kind: integerOf(fields.type, 'type', 1),
    data: fields.data as string,
    userdata: packComment(fields.comment),
  };
  batch.send(NFT_MSG.NEWOBJ, creating(verb), M.rawObjectMessage, message);
  // Of a kind that has a table, only the attributes that the table lacks would be read as hex.
  const data = W.wordFor(M.OBJECT_TYPES, message.kind) === undefined ? message.data : undefined;
  checkSettings(batch, place, memberKey(message.kind, message.name), verb, { data, comment: fields.comment });
};

const removeRaw: CommandCompiler = (batch, fields, place, verb) =>
  objectRemover(integerOf(fields.type, 'type', 1))(batch, fields, place, verb);

export const OBJECT_KINDS: Readonly<Record<M.ObjectKind | 'raw', ObjectCommands>> = {
  raw: { keys: [...MEMBER, 'type', 'data'], actions: actions(addRaw, removeRaw) },
  counter: stateful('counter', ['packets', 'bytes'], counterData),
  quota: stateful('quota', ['bytes', 'used', 'inv'], ({ bytes, used, inv }) => quotaData({ val: bytes, used, inv })),
  limit: stateful('limit', [...RATE_KEYS, 'unit'], limitData),
  synproxy: stateful('synproxy', SYNPROXY_KEYS, synproxyData),
  tunnel: stateful('tunnel', W.TUNNEL_OBJECT_KEYS, tunnelData),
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
