// Checks a spec, and numbers its operations. Documentation/userspace-api/netlink/specs.rst describes the format.
import { Declarations } from './declarations';
import type { MessageLayout, NotificationSpec, OperationSpec, Spec } from './model';
import type { SpecNode } from './part';

const LEVELS = ['genetlink', 'genetlink-c', 'genetlink-legacy', 'netlink-raw'] as const;
const MODES = ['do', 'dump'] as const;
const ROOT_KEYS = 'name protocol protonum version definitions attribute-sets sub-messages operations mcast-groups';
const OPERATION_KEYS = 'name value attribute-set fixed-header do dump notify event mcgrp flags';

/** An operation with the ids of its messages. */
interface Numbered {
  readonly name: string;
  readonly part: SpecNode;
  readonly request?: number;
  readonly reply?: number;
}

const has = (part: SpecNode, key: string): boolean => part.get(key).value !== undefined;
const isNotification = (part: SpecNode): boolean => has(part, 'notify') || has(part, 'event');

/** Requests and replies share one series of ids, or each direction has its own. */
function numberOperations(operations: SpecNode, max: number): Numbered[] {
  const model = operations.get('enum-model').maybe((part) => part.oneOf('model', ['unified', 'directional']));
  const next = { request: 1, reply: 1 };
  const take = (series: keyof typeof next, value: SpecNode): number => {
    const id = value.maybe((part) => part.integer(0, max)) ?? next[series];
    if (id > max) value.fail(`the id would be above ${max}`);
    next[series] = id + 1;
    return id;
  };
  operations.get('list').list();
  return [...operations.get('list').byName()].map(([name, part]) => {
    part.spelled(OPERATION_KEYS);
    if (model !== 'directional') {
      const id = take('request', part.get('value'));
      return { name, part, request: id, reply: id };
    }
    if (isNotification(part)) return { name, part, reply: take('reply', part.get('value')) };
    const mode = part.get(MODES.find((key) => has(part, key)) ?? part.fail("needs 'do', 'dump', 'notify' or 'event'"));
    const request = take('request', mode.get('request').get('value'));
    return {
      name,
      part,
      request,
      reply: has(mode, 'reply') ? take('reply', mode.get('reply').get('value')) : undefined,
    };
  });
}

function modesOf(name: string, part: SpecNode, raw: boolean): OperationSpec['modes'] {
  const modes = new Map<'do' | 'dump', boolean>();
  for (const mode of MODES) {
    part.get(mode).maybe((given) => given.spelled('request reply pre post'));
    if (has(part, mode)) modes.set(mode, has(part.get(mode), 'reply'));
  }
  // Older raw specs leave out the dumps of their reads. On a write, the same flags would mean something else.
  if (raw && name.startsWith('get') && modes.get('do')) modes.set('dump', true);
  return modes;
}

/** Throws for a spec that is malformed. */
export function checkSpec(root: SpecNode): Spec {
  const name = root.spelled(ROOT_KEYS).get('name').name();
  const raw = root.get('protocol').maybe((part) => part.oneOf('protocol', LEVELS)) === 'netlink-raw';
  const declarations = new Declarations(root);
  const section = root.get('operations').spelled('list enum-model fixed-header name-prefix enum-name');
  const numbered = numberOperations(section, raw ? 0xffff : 0xff);
  const parts = new Map(numbered.map((operation) => [operation.name, operation.part]));

  const layoutOf = (part: SpecNode): MessageLayout => {
    const original = part.get('notify').maybe((notify) => notify.lookUp('operation', parts)) ?? part;
    const given = (key: string): SpecNode => (part.get(key).present ? part : original).get(key);
    const header = given('fixed-header');
    return declarations.layout(header.present ? header : section.get('fixed-header'), given('attribute-set'));
  };
  const all = numbered.map((one) => ({ ...one, doc: one.part.doc, layout: layoutOf(one.part) }));
  const operations = all.flatMap(({ name, part, doc, layout, request }): OperationSpec[] => {
    const modes = modesOf(name, part, raw);
    return modes.size > 0 && request !== undefined ? [{ name, doc, layout, id: request, modes }] : [];
  });

  // Few specs declare their notifications. The others reuse a reply, or in a raw protocol the request that was made.
  const notifications = new Map<number, NotificationSpec>();
  const announce = (id: number | undefined, { name, doc, layout }: NotificationSpec): void => {
    if (id !== undefined && !notifications.has(id)) notifications.set(id, { name, doc, layout });
  };
  for (const one of all) if (isNotification(one.part)) announce(one.reply, one);
  if (raw) for (const one of operations) announce(one.id, one);
  for (const one of all) if (one.layout.set) announce(one.reply, one);

  const groups = [...root.get('mcast-groups').get('list').byName()];
  return {
    name,
    doc: root.doc,
    version: root.get('version').maybe((part) => part.integer(0, 0xff)) ?? 1,
    protocol: raw ? root.get('protonum').integer(0, 31) : undefined,
    groups: new Map(groups.map(([key, part]) => [key, part.get('value').maybe((id) => id.integer(1, 0xffffffff))])),
    sets: [...declarations.sets.values()],
    operations,
    notifications,
  };
}
