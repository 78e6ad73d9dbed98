// Three dark panels on no background, so that the picture suits a light page and a dark one.

const COLOURS = {
  text: "#e6edf3",
  faint: "#8b949e",
  parent: "#79c0ff",
  child: "#ffc680",
  good: "#7ee787",
};

export interface Line {
  text: string;
  colour?: keyof typeof COLOURS;
  isBold?: boolean;
}

export interface Panel {
  title: string;
  lines: Line[];
}

interface Box {
  x: number;
  y: number;
  width: number;
  height: number;
  fontSize: number;
}

const WIDTH = 900;
const HEIGHT = 520;
const TITLE_HEIGHT = 28;
const PADDING = 12;
const FONTS = "ui-monospace, SFMono-Regular, Menlo, Consolas, 'DejaVu Sans Mono', monospace";

/** In font sizes, for the widest of the fonts. */
const CHARACTER_WIDTH = 0.602;
const LINE_HEIGHT = 1.25;

const BOXES = {
  rows: { x: 1, y: 1, width: 364, height: 222, fontSize: 12.5 },
  document: { x: 399, y: 1, width: 500, height: 222, fontSize: 12.5 },
  terminal: { x: 1, y: 237, width: 898, height: 282, fontSize: 14 },
};

const ARROW = `<path d="M370 122h22m-8-8 8 8-8 8" fill="none" stroke="${COLOURS.faint}" stroke-width="2.5"/>`;

export function drawPicture(description: string, panels: Record<keyof typeof BOXES, Panel>) {
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${HEIGHT}" viewBox="0 0 ${WIDTH} ${HEIGHT}" role="img" font-family="${FONTS}">`,
    `<title>${escaped(description)}</title>`,
    ...drawPanel(panels.rows, BOXES.rows),
    ARROW,
    ...drawPanel(panels.document, BOXES.document),
    ...drawPanel(panels.terminal, BOXES.terminal),
    "</svg>\n",
  ].join("\n");
}

function drawPanel({ title, lines }: Panel, { x, y, width, height, fontSize }: Box) {
  const room = height - TITLE_HEIGHT - PADDING;
  const step = room / lines.length;
  const longest = Math.max(...lines.map(({ text }) => text.length));

  if (step < LINE_HEIGHT * fontSize || longest * CHARACTER_WIDTH * fontSize > width - 2 * PADDING)
    throw new Error(`The text of "${title}" no longer fits its panel.`);

  const baseline = (index: number) => Math.round(y + TITLE_HEIGHT + 1 + (index + 1) * step);

  return [
    `<rect x="${x}" y="${y}" width="${width}" height="${height}" rx="8" fill="#161b22" stroke="#444c56"/>`,
    `<path d="M${x} ${y + TITLE_HEIGHT}h${width}" stroke="#444c56"/>`,
    drawLine({ text: title, isBold: true }, x + PADDING, y + 19, 13),
    ...lines.flatMap((line, index) =>
      line.text ? drawLine(line, x + PADDING, baseline(index), fontSize) : [],
    ),
  ];
}

function drawLine({ text, colour = "text", isBold }: Line, x: number, y: number, fontSize: number) {
  const weight = isBold ? ' font-weight="bold"' : "";

  return `<text x="${x}" y="${y}" font-size="${fontSize}" fill="${COLOURS[colour]}"${weight} xml:space="preserve">${escaped(text)}</text>`;
}

function escaped(text: string) {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}
