const RULES = {
  '.licode_player': 'position:relative;width:100%;height:100%;overflow:hidden',
  '.licode_player[data-kind=video]': 'background:#000',
  'video.licode_stream': 'display:block;width:100%;height:100%;object-fit:cover',
  '[data-crop=false]>.licode_stream': 'object-fit:contain',
  '.licode_loader':
    'position:absolute;inset:0;box-sizing:border-box;width:28px;height:28px;margin:auto;' +
    'border:3px solid #fff4;border-top-color:#fff;border-radius:50%;' +
    'animation:licode_spin 1s linear infinite',
  '.licode_bar': 'position:absolute;inset:auto 0 0;opacity:0;transition:opacity .2s',
  '.licode_player:hover>.licode_bar,.licode_bar:focus-within,.licode_bar[data-muted=true]':
    'opacity:1',
  '.licode_subbar':
    'display:flex;justify-content:flex-end;align-items:center;gap:4px;padding:0 8px;' +
    'background:#000a;color:#fff',
  '.licode_speaker':
    'flex:none;box-sizing:border-box;width:32px;height:32px;margin:0;padding:5px;border:0;' +
    'background:none;color:inherit;cursor:pointer',
  '.licode_speaker>svg':
    'display:block;width:100%;height:100%;fill:none;stroke:currentColor;stroke-width:2;' +
    'stroke-linecap:round;stroke-linejoin:round',
  '.licode_volume': 'width:88px;min-width:0;height:24px;margin:0;padding:0;accent-color:#fff',
  '.licode_subbar>:focus-visible': 'outline:2px solid;outline-offset:-2px;color:inherit',
};

/**
 * Every rule weighs as much as three element names: more than a page's resets, such as
 * `video { height: auto }`, and less than any rule with a class or an id.
 */
function rule(selector: string, declarations: string): string {
  return `:where(${selector}):not(html html html){${declarations}}`;
}

function styleText(): string {
  return [
    ...Object.entries(RULES).map((entry) => rule(...entry)),
    '@keyframes licode_spin{to{transform:rotate(1turn)}}',
    `@media(hover:none){${rule('.licode_bar', 'opacity:1')}}`,
    `@media(prefers-reduced-motion){${rule('.licode_loader', 'animation:none')}}`,
  ].join('');
}

const sheets = new WeakMap<Document, CSSStyleSheet>();

/** Makes the player's rules apply to `frame`, in whichever document or shadow tree it is. */
export function applyPlayerStyle(frame: HTMLElement): void {
  const { ownerDocument: page } = frame;
  const root = frame.isConnected ? (frame.getRootNode() as Document | ShadowRoot) : page;
  const { adoptedStyleSheets: adopted } = root as Partial<DocumentOrShadowRoot>;
  if (!adopted || !page.defaultView) {
    // Only for older browsers, since a Content-Security-Policy may refuse a style element.
    frame.append(Object.assign(page.createElement('style'), { textContent: styleText() }));
    return;
  }
  let sheet = sheets.get(page);
  if (!sheet) {
    sheet = new page.defaultView.CSSStyleSheet();
    sheet.replaceSync(styleText());
    sheets.set(page, sheet);
  }
  if (!adopted.includes(sheet)) root.adoptedStyleSheets = [sheet, ...adopted];
}
