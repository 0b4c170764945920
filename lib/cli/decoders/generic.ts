// Generic netlink, whose family ids differ between machines, and are learnt from the controller's messages.
import { decode } from '../../codec/internal';
import type { FamilyDefinition, FamilyInfo } from '../../genl';
import {
  COMMANDS_WITH_KEYS,
  ethtool,
  GENL_HDRLEN,
  GENL_ID_CTRL,
  ipvs,
  nl80211,
  nlctrl,
  taskstats,
  wireguard,
} from '../../genl/internal';
import type { Dialect, MessageReading } from './dialect';

const BUILT_IN: readonly FamilyDefinition[] = [nlctrl, ethtool, ipvs, nl80211, taskstats, wireguard];

/** Families that carry keys, whether or not we have a table for them. */
const WITH_KEYS = ['wireguard', 'macsec', 'nl80211', 'ovpn'];

type CommandReading = Omit<MessageReading, 'name'> & { name?: string };

/** A message of a family. `asked` is the command of the request that it answers, which need not be its own. */
export function commandIn(
  definition: FamilyDefinition,
  id: number,
  isRequest: boolean,
  asked?: number,
): CommandReading {
  const find = (wanted?: number): CommandReading | undefined => {
    const [name, command] = [...definition.commands].find(([, each]) => each.id === wanted) ?? [];
    return command && { name, decoders: [isRequest ? command.request : command.reply] };
  };
  const notification = isRequest ? undefined : definition.notifications.get(id);
  const announced = notification && { name: notification.name, decoders: [notification.message] };
  return { secret: definition.secret, ...(find(asked) ?? announced ?? find(id)) };
}

export function genericDialect(specs: readonly FamilyDefinition[]): Dialect {
  const definitions = new Map([...BUILT_IN, ...specs].map((definition) => [definition.name, definition]));
  const families = new Map<number, { name: string; headerSize?: number }>([[GENL_ID_CTRL, nlctrl]]);
  const asked = new Map<string, number>();
  const description = nlctrl.commands.get('getFamily')!.reply;

  return ({ type, seq, payload }, isRequest) => {
    if (payload.length < GENL_HDRLEN) return { name: families.get(type)?.name ?? `family ${type}` };
    const [id, key] = [payload[0], `${type} ${seq}`];
    if (isRequest) asked.set(key, id);
    else if (type === GENL_ID_CTRL) learn(payload.subarray(GENL_HDRLEN));
    const { name: family = `family ${type}`, headerSize = 0 } = families.get(type) ?? {};
    const definition = definitions.get(family);
    const command =
      definition && commandIn(definition, id, isRequest, isRequest || seq === 0 ? undefined : asked.get(key));
    // Of nl80211, only what the built-in table names is known to be free of keys.
    const isKeyless = definition === nl80211 && command?.name !== undefined && !COMMANDS_WITH_KEYS.includes(id);
    const secret = command?.secret || (WITH_KEYS.includes(family) && !isKeyless);
    return { ...command, secret, name: `${family} ${command?.name ?? `command ${id}`}`, skip: GENL_HDRLEN, headerSize };
  };

  function learn(attributes: Buffer): void {
    try {
      const { id, name, headerSize } = decode(description, attributes) as Partial<FamilyInfo>;
      if (id !== undefined && name !== undefined) families.set(id, { name, headerSize });
    } catch {
      // The message is reported when it is printed.
    }
  }
}
