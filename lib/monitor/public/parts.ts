/** A piece of the page that shows one value, and is updated in place. */
export interface Part<Value> {
  readonly root: HTMLElement;
  show(value: Value): void;
  /** Releases what removing `root` would not. */
  close?(): void;
}

export function select(selector: string, within: ParentNode = document): HTMLElement {
  const found = within.querySelector<HTMLElement>(selector);
  if (!found) throw new Error(`Nothing matches ${selector}`);
  return found;
}

export function fromTemplate(id: string): HTMLElement {
  const { content } = select(`template#${id}`) as HTMLTemplateElement;
  return document.importNode(select('*', content), true);
}

/** Sets each `data-text` element's text, never markup. Equal text is left, so it can be selected. */
export function fill(root: HTMLElement, texts: Record<string, string | number>): void {
  for (const [name, value] of Object.entries(texts)) {
    const target = select(`[data-text="${name}"]`, root);
    if (target.textContent !== String(value)) target.textContent = String(value);
  }
}

/** Keeps one part for each key, so that plots and focus survive an update. */
export function listIn<Value>(
  root: HTMLElement,
  keyOf: (value: Value) => string,
  create: () => Part<Value>,
): Required<Part<Value[]>> {
  const parts = new Map<string, Part<Value>>();
  function show(values: Value[]): void {
    const keys = new Set(values.map(keyOf));
    for (const [key, part] of parts) {
      if (keys.has(key)) continue;
      parts.delete(key);
      part.close?.();
      part.root.remove();
    }
    for (const [index, value] of values.entries()) {
      const part = parts.get(keyOf(value)) ?? create();
      parts.set(keyOf(value), part);
      const occupant = root.children.item(index);
      if (occupant !== part.root) root.insertBefore(part.root, occupant);
      part.show(value);
    }
  }
  return {
    root,
    show,
    close() {
      show([]);
    },
  };
}

/** Makes parts that hold nothing but text. */
export function textPart<Value>(
  template: string,
  textsOf: (value: Value) => Record<string, string | number>,
): () => Part<Value> {
  return () => {
    const root = fromTemplate(template);
    return {
      root,
      show(value) {
        fill(root, textsOf(value));
      },
    };
  };
}
