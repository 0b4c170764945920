// From a family's definition to the operations that the core runs.
import { badInput, during, type Type, unknownWord } from '../codec/internal';
import type { Decoder, Operation } from '../core';
import { GENL_HDRLEN } from './constants';
import type { FamilyCommand, FamilyDefinition, FamilyTypes } from './definition';

/** The payload that follows `struct genlmsghdr`. */
function afterHeader<Out>(payload: Decoder<Out>): Decoder<Out> {
  return {
    read(source, offset, length) {
      if (length < GENL_HDRLEN) return undefined;
      source.base = offset + GENL_HDRLEN;
      return payload.read(source, source.base, length - GENL_HDRLEN);
    },
  };
}

function withHeader(command: number, version: number, payload: Type): Operation['request'] {
  return {
    write(out, value) {
      out.u8(command).u8(version).u16(0).base += GENL_HDRLEN;
      payload.write(out, value);
    },
    path(source, offset, length, fault) {
      source.base = offset + GENL_HDRLEN;
      return payload.path?.(source, source.base, length - GENL_HDRLEN, fault) ?? [];
    },
  };
}

/** The command of this name, if it can be run in this way. */
export function commandOf(definition: FamilyDefinition, name: string, mode?: 'do' | 'dump'): FamilyCommand {
  const command = definition.commands.get(name);
  if (command === undefined) throw during(definition.name, unknownWord('operation', name, definition.commands.keys()));
  if (mode === undefined || command.modes.includes(mode)) return command;
  throw during(`${definition.name}.${name}`, badInput(`has no '${mode}', only '${command.modes[0]}'`));
}

/** An operation of a family. In generic netlink its message type is the family's id, which a `Binding` fills in. */
export function operationOf<T extends FamilyTypes, Name extends keyof T['dump'] & string>(
  definition: FamilyDefinition<T>,
  command: Name,
  name = `${definition.name}.${command}`,
): Operation<T['dump'][Name]['request'], T['dump'][Name]['reply']> {
  const { id, request, reply, readOnly } = commandOf(definition, command);
  const { raw, secret, version } = definition;
  if (raw) return { name, type: id, request, reply, readOnly, secret };
  return { name, type: 0, request: withHeader(id, version, request), reply: afterHeader(reply), readOnly, secret };
}

/** As `operationOf`, for a command with `GENL_ADMIN_PERM`, which the root of a user namespace may not use. */
export const adminOperationOf: typeof operationOf = (...args) => ({
  ...operationOf(...args),
  capability: 'CAP_NET_ADMIN in the initial user namespace',
});

/** The operation with other values: `write` makes its request from an input, and `read` a result from its reply. */
export function adapt<WireIn, WireOut, In, Out = WireOut>(
  operation: Operation<WireIn, WireOut>,
  write: (input: In) => NoInfer<WireIn>,
  read: (reply: WireOut) => Out | undefined = (reply) => reply as WireOut & Out,
): Operation<In, Out> {
  const { request, reply, name, type, readOnly, secret, capability } = operation;
  return {
    name,
    type,
    readOnly,
    secret,
    capability,
    request: { ...request, write: (out, input) => request.write(out, write(input)) },
    reply: {
      read(source, offset, length) {
        const value = reply?.read(source, offset, length);
        return value === undefined ? undefined : read(value);
      },
    },
  };
}

/** Decodes the notification with this command. One that the definition lacks stays bytes. */
export function notificationDecoder(definition: FamilyDefinition, command: number): Decoder<unknown> {
  const known = definition.notifications.get(command);
  const event: Decoder<unknown> = {
    read: (source, offset, length) =>
      known
        ? { type: known.name, value: known.message.read(source, offset, length) }
        : { type: command, value: { unknown: source.bytes.toString('hex', offset, offset + length) } },
  };
  return definition.raw ? event : afterHeader(event);
}
