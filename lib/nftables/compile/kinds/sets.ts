// Commands on sets, maps, meters and their elements.
import { NLM_F } from '../../../codec/constants';
import { invalid } from '../../../codec/errors';
import { NFT_MSG } from '../../constants';
import { SHAPES } from '../../vocabulary/keys';
import * as M from '../../wire/messages';
import { addSet, changeElements, type ElementVerb, MAP_KEYS, SET_KEYS } from '../sets';
import { type Action, actions, type Kind, MEMBER, nameIn, remover } from './kind';

const flushSet: Action = (batch, fields, place) => {
  const name = nameIn(fields);
  batch.send(NFT_MSG.DELSETELEM, 0, M.elementsMessage, { ...place, set: name });
  batch.set(place, name).ranges = [];
};

function set(isMap: boolean): Kind {
  const remove = remover(M.setMessage, NFT_MSG.DELSET, NFT_MSG.DESTROYSET);
  return {
    keys: [...MEMBER, ...(isMap ? MAP_KEYS : SET_KEYS)],
    actions: actions(
      (batch, fields, place, verb) =>
        addSet(batch, place, nameIn(fields), fields, isMap, verb === 'create' ? NLM_F.EXCL : 0),
      (batch, fields, place, verb) => {
        remove(batch, fields, place, verb);
        const known = batch.table(place).sets;
        // One of the same name that is made next starts empty.
        if (typeof fields.name === 'string')
          known.set(fields.name, { name: fields.name, type: { key: [SHAPES.u32], flags: 0 }, ranges: [] });
      },
      { flush: flushSet },
    ),
  };
}

const elements: Action = (batch, fields, place, verb) => {
  const name = nameIn(fields);
  if (fields.elem === undefined) throw invalid("elements for 'elem'", fields.elem);
  if (Array.isArray(fields.elem) && fields.elem.length === 0) return;
  changeElements(batch, verb === 'restore' ? 'add' : (verb as ElementVerb), place, batch.set(place, name), fields.elem);
};

export const SET_KINDS: Readonly<Record<string, Kind>> = {
  set: set(false),
  map: set(true),
  meter: { keys: MEMBER, actions: { flush: flushSet } },
  element: { keys: ['family', 'table', 'name', 'elem'], actions: actions(elements, elements) },
};
