// Making a link.
import { hasCode } from '../../core';
import type { LinkInput } from '../../route';
import { link as linkTable } from '../../route/internal';
import { ALIAS, NEWBORN_GROUP } from '../apply/marks';
import { editNotes } from '../apply/notes';
import { type ApplyStep, describe, NO_INDEX, type Planning } from '../apply/planning';
import type { InterfaceConfig } from '../config/types';
import { keyNotesOf } from './declared-keys';

/**
 * Has the kernel check a kind and its settings, and gives its refusal. It checks them before the number of queues, for
 * which it never takes 0, so no link is made.
 */
async function refusalOf(planning: Planning, { kind, data }: InterfaceConfig): Promise<Error | undefined> {
  const { ip, host } = planning;
  if (!host.canLook || kind === 'tun') return undefined;
  try {
    await ip.link.add({ name: 'nlkit-trial', kind, data, numTxQueues: 0 } as LinkInput);
    await ip.link.del('nlkit-trial');
  } catch (error) {
    if (error instanceof TypeError) return error;
    const isFault =
      hasCode(error, 'EOPNOTSUPP', 'EINVAL', 'ERANGE') && !error.kernelMessage?.includes('transmit queues');
    // The trial has no lower device.
    if (isFault && !/\blink\b/i.test(error.kernelMessage ?? '')) return error;
  }
  return undefined;
}

/** What no two VXLANs may share, or `undefined` if the settings do not say. */
function vxlanIdentity(data: unknown): string | undefined {
  const { id, port, external, gbp, gpe, remote, group, local } = (data ?? {}) as Record<string, unknown>;
  const isIpv6 = [remote, group, local].some((address) => String(address).includes(':'));
  return external || port === undefined ? undefined : String([id, port, Boolean(gbp), Boolean(gpe), isIpv6]);
}

/** The name of another VXLAN that has this one's id and port, or will have. */
function rivalOf(planning: Planning, { kind, data }: InterfaceConfig): string | undefined {
  const identity = kind === 'vxlan' ? vxlanIdentity(data) : undefined;
  if (identity === undefined) return undefined;
  const here = planning.snapshot.links.filter(({ linkNetnsid }) => linkNetnsid === undefined);
  return [...here.filter(({ index }) => !planning.isDoomed(index)), ...(planning.loaded.config.interfaces ?? [])].find(
    (other) =>
      other.kind === kind && vxlanIdentity(other.data) === identity && planning.indexOf(other.name) !== NO_INDEX,
  )?.name;
}

/** The step that makes a link, unless something is in the way. */
export async function creation(
  planning: Planning,
  entry: InterfaceConfig,
  key: string,
): Promise<ApplyStep | undefined> {
  const { ip, loaded } = planning;
  const { name, kind, data, link, peer } = entry;
  const missing = planning.missingDevice(linkTable, { kind, data, link });
  if (missing) return void planning.obstacle(key, 'ENODEV', `no device '${missing}'`);
  if (peer !== undefined && planning.indexOf(peer) !== NO_INDEX) {
    return void planning.obstacle(`${key}.peer`, 'EEXIST', `${peer} exists already`);
  }
  const rival = rivalOf(planning, entry);
  if (rival) return void planning.refuse(key, `link.add ${name}`, 'EEXIST', `${rival} has the same id and port`);
  const refusal = await refusalOf(planning, entry);
  if (refusal)
    return void planning.foresee(
      key,
      Object.assign(refusal, { message: refusal.message.replace('nlkit-trial', name) }),
    );

  const names = peer === undefined ? [name] : [name, peer];
  names.forEach((one) => planning.willCreate(one));
  const group = NEWBORN_GROUP;
  const input = { name, kind, data, link, group, peer: peer === undefined ? undefined : { name: peer, group } };
  const entries = loaded.config.interfaces ?? [];
  return {
    changes: [{ action: 'add', type: 'link', description: `${name} ${describe({ kind, link, peer, ...data })}` }],
    key,
    async run(journal) {
      await journal.write(
        () => ip.link.add(input as LinkInput),
        () => ip.link.del(name),
      );
      for (const end of names) {
        const notes = keyNotesOf(
          entries.find((one) => one.name === end),
          entries,
        );
        await editNotes(ip, end, notes, []);
        await ip.link.set(end, { alias: ALIAS, group: 0 });
      }
    },
  };
}
