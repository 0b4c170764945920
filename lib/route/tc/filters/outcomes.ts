// The actions of a filter, with a policer in the old place taken as one of them.
import type { AnyAction } from '../actions/existing';
import type { TcOptions } from '../rules';

export function actionsIn(options: object = {}): readonly AnyAction[] {
  const { police, actions = [] } = options as { police?: TcOptions; actions?: readonly AnyAction[] };
  return police ? [{ kind: 'police', options: police }] : actions;
}

/** The options of a filter, with these in place of `actionsIn(options)`. */
export function withActions(options: TcOptions, actions: readonly AnyAction[]): TcOptions {
  if (actions.length === 0) return options;
  return options.police ? { ...options, police: actions[0].options } : { ...options, actions };
}
