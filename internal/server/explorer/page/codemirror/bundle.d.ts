// What the page uses of bundle.js, whose exports scripts/bundle-editor lists.
export type Extension = object;

export interface Completion { label: string; type?: string; detail?: string; info?: string; boost?: number }
export interface CompletionContext {
  explicit: boolean;
  matchBefore(pattern: RegExp): { from: number; text: string } | null;
}
export interface Binding { key?: string; run?: (view: EditorView) => boolean }

export class EditorState {
  static create(config: { doc?: string; extensions: Extension[] }): EditorState;
  doc: { length: number; toString(): string };
}

export class EditorView {
  static lineWrapping: Extension;
  static contentAttributes: { of(attributes: Record<string, string>): Extension };
  static decorations: { of(decorations: object): Extension };
  static updateListener: { of(listen: (update: { docChanged: boolean }) => void): Extension };
  static theme(rules: Record<string, Record<string, string>>): Extension;
  constructor(config: { parent: ShadowRoot; state: EditorState });
  state: EditorState;
  setState(state: EditorState): void;
  focus(): void;
  dispatch(transaction: {
    changes?: { from: number; to: number; insert: string };
    selection?: { anchor: number };
    effects?: object;
    annotations?: object;
    scrollIntoView?: boolean;
  }): void;
}

export class Compartment {
  of(content: Extension): Extension;
  reconfigure(content: Extension): object;
}

export const Decoration: {
  mark(spec: { tagName: string }): { range(from: number, to: number): object };
  set(ranges: object[]): object;
};
export const PostgreSQL: { language: { data: { of(data: {
  autocomplete(context: CompletionContext): { from: number; options: Completion[]; validFor: RegExp } | null;
}): Extension } } };
export const keymap: { of(bindings: Binding[]): Extension };
export const isolateHistory: { of(side: 'full'): object };
export const defaultKeymap: Binding[];
export const historyKeymap: Binding[];
export const classHighlighter: object;
export function sql(config: { dialect: object; schema: Record<string, string[]>; upperCaseKeywords: boolean }): Extension;
export function autocompletion(config: { icons: boolean }): Extension;
export function bracketMatching(): Extension;
export function history(): Extension;
export function placeholder(text: string): Extension;
export function syntaxHighlighting(highlighter: object): Extension;
