// GLSL ES 3.00. Long lists are kept in textures of ROW texels a row.

export const ROW = 2048;

const HEAD = `#version 300 es
precision highp float;
precision highp int;
precision highp sampler2D;
ivec2 texel(int index) { return ivec2(index % ${ROW}, index / ${ROW}); }
`;

export const CITY_VERTEX = `${HEAD}
uniform mat4 toClip;
uniform vec3 eye;
uniform sampler2D surfaces; // level, first cell, columns, rows
in vec3 position;
in vec2 place;
in ivec2 tags; // surface, and 8 × building + outline bits
out vec3 fromEye;
out vec3 fromEdges;
out vec2 cellPlace;
flat out vec4 figures;
flat out ivec2 parts; // surface and building

void main() {
  fromEye = position - eye;
  cellPlace = place;
  parts = ivec2(tags.x, tags.y >> 3);
  figures = tags.x < 0 ? vec4(-1, 0, 0, 0) : texelFetch(surfaces, texel(tags.x), 0);
  // A hidden wall steps back along the line of sight, lest it show in the seam between two houses.
  bool isHidden = tags.x >= 0 && figures.x < 0. && figures.z == 0.;
  gl_Position = toClip * vec4(position + fromEye * (isHidden ? .003 : 0.), 1);
  // Barycentric coordinates, each zero along one edge. An inner edge's stays at one.
  for (int edge = 0; edge < 3; edge++) {
    bool isOutline = (tags.y >> edge & 1) == 1;
    fromEdges[edge] = isOutline && gl_VertexID % 3 != (edge + 2) % 3 ? 0. : 1.;
  }
}`;

export const CITY_FRAGMENT = `${HEAD}
uniform sampler2D ramp;
uniform sampler2D cells;
uniform float cellFactor; // From a cell to a level; zero for one colour a surface
uniform float pixelRatio;
uniform ivec2 selected; // surface and building
uniform vec3 grey;
uniform vec3 mark;
in vec3 fromEye;
in vec3 fromEdges;
in vec2 cellPlace;
flat in vec4 figures;
flat in ivec2 parts;
out vec4 result;

float cellAt(vec2 place) {
  ivec2 cell = ivec2(clamp(place, vec2(0), figures.zw - 1.));
  return texelFetch(cells, texel(int(figures.y) + cell.y * int(figures.z) + cell.x), 0).r;
}

float betweenCells() {
  vec2 low = floor(cellPlace - .5), share = cellPlace - .5 - low;
  return mix(
    mix(cellAt(low), cellAt(low + vec2(1, 0)), share.x),
    mix(cellAt(low + vec2(0, 1)), cellAt(low + vec2(1, 1)), share.x),
    share.y);
}

void main() {
  vec3 normal = normalize(cross(dFdx(fromEye), dFdy(fromEye)));
  float metresAPixel = length(fwidth(fromEye)) * pixelRatio;
  vec3 pixels = (fromEdges + 1e-4) / max(fwidth(fromEdges), 1e-6) / pixelRatio;
  float toOutline = min(pixels.x, min(pixels.y, pixels.z));

  // A figure's colour is left as the legend has it. Only grey is shaded, to show its form.
  vec3 colour = grey * (.86 + .2 * dot(normal, vec3(.3, -.5, .8)));
  if (figures.x >= 0.) {
    float level = cellFactor > 0. && figures.z > 0. ? betweenCells() * cellFactor : figures.x;
    colour = textureLod(ramp, vec2((level * 255. + .5) / 256., .5), 0.).rgb;
  }
  float ink = .42 / (1. + metresAPixel);
  colour = mix(colour, vec3(.1, .08, .16), ink * (1. - smoothstep(.3, 1., toOutline)));

  if (selected.y >= 0 && parts.y != selected.y) {
    colour = mix(colour, grey * 1.12, .5);
  } else if (selected.y >= 0) {
    float width = parts.x == selected.x && parts.x >= 0 ? 2.2 : .8;
    colour = mix(mark, colour, smoothstep(width - .5, width + .5, toOutline));
  }
  result = vec4(colour, 1);
}`;

export const GROUND_VERTEX = `${HEAD}
uniform mat4 toClip;
uniform vec4 city; // centre and radius
in vec3 position;
out vec3 fromCentre;

void main() {
  gl_Position = toClip * vec4(position, 1);
  fromCentre = (position - city.xyz) / city.w;
}`;

export const GROUND_FRAGMENT = `${HEAD}
uniform vec3 ground;
uniform vec3 sky;
in vec3 fromCentre;
out vec4 result;

void main() {
  vec3 normal = normalize(cross(dFdx(fromCentre), dFdy(fromCentre)));
  vec3 colour = ground * (1. + .1 * dot(normal.xy, vec2(.5, -.8)));
  result = vec4(mix(colour, sky, smoothstep(.8, 1.7, length(fromCentre.xy))), 1);
}`;
