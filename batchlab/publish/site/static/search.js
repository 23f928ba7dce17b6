// Lists the sections that hold every word of the query. search_text.py writes SECTIONS.
const MOST_SHOWN = 100;
const CONTEXT = 110; // characters on each side of a match

// A number matches with or without its commas, and a plural matches its singular too.
function pattern(word) {
  const literal = word.replace(/[.*+?^${}()|[\]\\]/g, "\\$&");
  if (/^[\d,.]+$/.test(word)) {
    return "(?<![\\d.])" + literal.replaceAll(",", "").replace(/\d(?=\d)/g, "$&,?");
  }
  return word.length > 4 ? literal.replace(/s$/i, "s?") : literal;
}

function score(section, words) {
  let total = 0;
  for (const word of words) {
    const inTitle = word.test(section.title);
    const inText = section.text.split(word).length - 1;
    if (!inTitle && !inText) return 0;
    total += (inTitle ? 10 : 0) + Math.min(inText, 5);
  }
  return total;
}

function excerpt(text, anyWord) {
  const start = Math.max(text.search(anyWord) - CONTEXT, 0);
  const end = start + 2 * CONTEXT;
  const shown = (start ? "…" : "") + text.slice(start, end) + (end < text.length ? "…" : "");
  const paragraph = document.createElement("p");
  paragraph.className = "context";
  shown.split(anyWord).forEach((piece, index) => {
    const isMatch = index % 2 === 1;
    paragraph.appendChild(document.createElement(isMatch ? "mark" : "span")).textContent = piece;
  });
  return paragraph;
}

function search(query) {
  const patterns = query.split(/\s+/).filter(Boolean).map(pattern);
  if (!patterns.length) return;
  const words = patterns.map((source) => new RegExp(source, "i"));
  const anyWord = new RegExp(`(${patterns.join("|")})`, "i");
  const found = SECTIONS.map((section) => ({ ...section, score: score(section, words) }))
    .filter((section) => section.score)
    .sort((a, b) => b.score - a.score);
  document.getElementById("search-count").textContent = `Sections that match: ${found.length}`;
  for (const { page, title, link, text } of found.slice(0, MOST_SHOWN)) {
    const item = document.querySelector("ul.search").appendChild(document.createElement("li"));
    const anchor = item.appendChild(document.createElement("a"));
    anchor.href = link;
    anchor.textContent = title === page ? page : `${page.split(":")[0]} › ${title}`;
    item.appendChild(excerpt(text, anyWord));
  }
}

const query = new URLSearchParams(location.search).get("q") ?? "";
document.querySelector(".bd-search-container input").value = query;
search(query);
