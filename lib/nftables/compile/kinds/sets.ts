// Commands on sets, maps, meters and their elements.
import { invalid, NLM_F } from '../../../codec/internal';
import { ERRNO } from '../../../socket';
import { NFT_MSG } from '../../constants';
import * as M from '../../wire/messages';
import type { ElementVerb } from '../element-writer';
import { StateConflict } from '../questions';
import { addSet, changeElements, MAP_KEYS, SET_KEYS } from '../sets';
import { actions, type CommandCompiler, MEMBER, nameIn, type ObjectCommands, removedName, remover } from './kind';

function flusher(kind: 'set' | 'map' | 'meter'): CommandCompiler {
  return (batch, fields, place) => {
    const set = batch.set(place, nameIn(fields));
    if (batch.modern && (set.type.data !== undefined) !== (kind === 'map')) {
      throw new StateConflict(
        ERRNO.ENOENT,
        () => `there is no ${kind} '${set.name}' in table ${place.family} ${place.table}`,
      );
    }
    batch.writeDeferred();
    batch.send(NFT_MSG.DELSETELEM, 0, M.elementsMessage, { ...place, set: set.name });
    Object.assign(set, { flushed: true, ranges: undefined, concatenations: undefined });
  };
}

const sendRemoval = remover(M.setMessage, NFT_MSG.DELSET, NFT_MSG.DESTROYSET);

const removeSet: CommandCompiler = (batch, fields, place, verb) => {
  const name = removedName(batch, 'setNames', place, fields);
  batch.writeDeferred();
  sendRemoval(batch, fields, place, verb);
  if (name !== undefined) batch.table(place).sets.set(name, undefined);
};

function set(isMap: boolean): ObjectCommands {
  return {
    keys: [...MEMBER, ...(isMap ? MAP_KEYS : SET_KEYS)],
    actions: actions(
      (batch, fields, place, verb) =>
        addSet(batch, place, nameIn(fields), fields, isMap, verb === 'create' ? NLM_F.EXCL : 0),
      removeSet,
      { flush: flusher(isMap ? 'map' : 'set') },
    ),
  };
}

const elements: CommandCompiler = (batch, fields, place, verb) => {
  const name = nameIn(fields);
  if (fields.elem === undefined) throw invalid("elements for 'elem'", fields.elem);
  if (Array.isArray(fields.elem) && fields.elem.length === 0) return;
  changeElements(batch, verb === 'restore' ? 'add' : (verb as ElementVerb), place, batch.set(place, name), fields.elem);
};

export const SET_KINDS: Readonly<Record<string, ObjectCommands>> = {
  set: set(false),
  map: set(true),
  meter: { keys: MEMBER, actions: { flush: flusher('meter') } },
  element: { keys: ['family', 'table', 'name', 'elem'], actions: actions(elements, elements) },
};
