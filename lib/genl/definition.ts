// A family as data: its operations and notifications, each with the table of its payload.
import {
  type AttributeTable,
  badInput,
  checked,
  checkKeys,
  checkObject,
  encode,
  type Flat,
  inField,
  type Input,
  invalid,
  type Output,
  schema,
  Struct,
  type TableInput,
  type TableOutput,
  type Type,
  within,
} from '../codec/internal';
import { checkUint } from '../socket';
import { familyName } from './fields';

/** What the operations of a family take and give, by name, and what its watch gives. */
export interface FamilyTypes {
  /** The types of each operation as a single request. */
  do: Record<
    string,
    {
      /** What the operation takes. */
      request: unknown;
      /** What the operation gives. */
      reply: unknown;
    }
  >;
  /** The types of each operation as a dump. */
  dump: Record<
    string,
    {
      /** What the operation takes. */
      request: unknown;
      /** What the operation gives. */
      reply: unknown;
    }
  >;
  /** The type of the family's notifications. */
  event: unknown;
}

/** A notification that the definition lacks: its command, and its payload as hex. */
export interface UnknownNotification {
  /** The number of the notification's command. */
  type: number;
  /** Its payload. */
  value: {
    /** Its attributes, as hex. */
    unknown: string;
  };
}

/** An operation, ready to run. @internal */
export interface FamilyCommand {
  /** The generic netlink command, or in a raw protocol the message type. */
  readonly id: number;
  readonly request: Type;
  readonly reply: Type;
  readonly modes: readonly ('do' | 'dump')[];
  /** A `do` that brings no reply is an error. */
  readonly mustReply?: boolean;
  readonly readOnly?: boolean;
}

/** A message from the kernel. @internal */
export interface Notification {
  readonly name: string;
  readonly message: Type;
}

/** A family, from `defineFamily`. It holds no socket, and any number of clients may open it. */
export interface FamilyDefinition<T extends FamilyTypes = FamilyTypes> {
  /** The name that the kernel knows it by. */
  readonly name: string;
  /** Carries the types, and is never set. */
  readonly types?: T;
  /** @internal */
  readonly version: number;
  /** @internal */
  readonly module?: string;
  /** @internal */
  readonly secret?: boolean;
  /** Set for a family that is a netlink protocol of its own, whose groups have fixed numbers. @internal */
  readonly raw?: { readonly protocol: number; readonly groups: ReadonlyMap<string, number | undefined> };
  /** @internal */
  readonly commands: ReadonlyMap<string, FamilyCommand>;
  /** By command. @internal */
  readonly notifications: ReadonlyMap<number, Notification>;
}

/** A table of attributes, which follows the family's `header`; or a type, such as a schema, for the whole payload. */
export type Payload = AttributeTable | Type;

/** One operation of a family. */
export interface OperationTable {
  /** The command's number. */
  command: number;
  /** The table of its request. By default the family's `attributes`. */
  request?: Payload;
  /** Says that a `do` always brings a reply, and of what: `true` stands for the family's `attributes`. */
  reply?: Payload | true;
  /** It changes nothing, so that a time-out need not say that it may have been applied. */
  readOnly?: boolean;
}

/** One notification of a family. */
export interface NotificationTable {
  /** The command's number. */
  command: number;
  /** The table of its message. By default the family's `attributes`. */
  message?: Payload;
}

/** What `defineFamily` takes. */
export interface FamilyTable {
  /** The name that the kernel knows it by, such as `'tcp_metrics'`. */
  name: string;
  /** The version that requests carry. By default 1. */
  version?: number;
  /** The kernel module that provides it, for the error when it is missing. */
  module?: string;
  /** Keeps payloads out of the trace. */
  secret?: boolean;
  /** A struct between the generic netlink header and the attributes. Its members are fields of the same object. */
  header?: Struct<unknown, never>;
  /** The payload of every message that does not give its own. */
  attributes?: Payload;
  /** The operations, by name. */
  operations: Readonly<Record<string, OperationTable>>;
  /** The notifications, by name. */
  notifications?: Readonly<Record<string, NotificationTable>>;
}

type PropertyOr<T, Key extends string, Otherwise> = T extends { [K in Key]: infer P extends object } ? P : Otherwise;
type PayloadOf<F, T, Key extends string> = PropertyOr<T, Key, PropertyOr<F, 'attributes', Record<never, never>>>;
type PayloadInput<F, P> = P extends Type
  ? Input<P>
  : Flat<(F extends { header: infer H } ? Input<H> : unknown) & TableInput<P>>;
type PayloadOutput<F, P> = P extends Type
  ? Output<P>
  : Flat<(F extends { header: infer H } ? Output<H> : unknown) & TableOutput<P>>;
type OperationTypes<F extends FamilyTable, Unpromised> = {
  [K in keyof F['operations'] & string]: {
    request: PayloadInput<F, PayloadOf<F, F['operations'][K], 'request'>>;
    reply:
      | PayloadOutput<F, PayloadOf<F, F['operations'][K], 'reply'>>
      | (F['operations'][K] extends { reply: unknown } ? never : Unpromised);
  };
};
type Events<F, N> = { [K in keyof N]: { type: K; value: PayloadOutput<F, PayloadOf<F, N[K], 'message'>> } }[keyof N];

/** The types that follow from a family's table. */
export interface InferredFamilyTypes<F extends FamilyTable> {
  /** The types of each operation as a single request. */
  do: OperationTypes<F, undefined>;
  /** The types of each operation as a dump. */
  dump: OperationTypes<F, never>;
  /** The type of the family's notifications. */
  event: Events<F, PropertyOr<F, 'notifications', Record<never, never>>> | UnknownNotification;
}

function payloadOf(payload: Payload, header: FamilyTable['header']): Type {
  checkObject(payload);
  if (typeof payload.read === 'function') return payload as typeof payload & Type;
  for (const [key, entries] of Object.entries(payload as AttributeTable)) {
    const declared = [entries].flat().every((entry) => typeof (entry?.type as Type)?.read === 'function');
    if (!declared) throw within(key, invalid('attr(number, type)', entries));
  }
  return schema(payload as AttributeTable, { header });
}

function build(table: FamilyTable): FamilyDefinition {
  checkKeys(table, ['name', 'version', 'module', 'secret', 'header', 'attributes', 'operations', 'notifications']);
  const { name, module, secret, header, attributes = {} } = table;
  inField('name', () => encode(familyName, name));
  if (header !== undefined && !(header instanceof Struct)) throw within('header', invalid('a struct', header));
  const common = inField('attributes', () => payloadOf(attributes, header));
  const own = (key: string, payload: Payload | true = true): Type =>
    payload === true ? common : inField(key, () => payloadOf(payload, header));
  const each = <Entry extends { command: number }, Out>(
    entries: Readonly<Record<string, Entry>>,
    keys: string[],
    make: (key: string, entry: Entry) => Out,
  ): Out[] => {
    checkObject(entries);
    return Object.entries(entries).map(([key, entry]) =>
      inField(key, () => {
        checkKeys(entry, ['command', ...keys]);
        inField('command', () => checkUint(entry.command, 0, 0xff));
        return make(key, entry);
      }),
    );
  };
  const commands = inField('operations', () =>
    each(table.operations, ['request', 'reply', 'readOnly'], (key, entry): [string, FamilyCommand] => [
      key,
      {
        id: entry.command,
        request: own('request', entry.request),
        reply: own('reply', entry.reply),
        modes: ['do', 'dump'],
        mustReply: entry.reply !== undefined,
        readOnly: entry.readOnly,
      },
    ]),
  );
  const notifications = inField('notifications', () =>
    each(table.notifications ?? {}, ['message'], (key, entry): [number, Notification] => {
      if (key === 'overflow') throw badInput('is the type of the event for lost notifications');
      return [entry.command, { name: key, message: own('message', entry.message) }];
    }),
  );
  const version = inField('version', () => checkUint(table.version ?? 1, 0, 0xff));
  return { name, version, module, secret, commands: new Map(commands), notifications: new Map(notifications) };
}

/** Declares a generic netlink family, for `Genetlink.open`. Its requests, replies and notifications are typed from it. */
export function defineFamily<const F extends FamilyTable>(table: F): FamilyDefinition<InferredFamilyTypes<F>> {
  return checked('defineFamily', () => build(table) as FamilyDefinition<InferredFamilyTypes<F>>);
}
