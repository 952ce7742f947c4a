// Links the first use of each term in a paragraph, caption or heading of a table to the page's glossary.

const TERMS = [...document.querySelectorAll("#glossary dt[data-pattern]")].map((term) => ({
  id: term.id,
  meaning: term.nextElementSibling.textContent,
  pattern: new RegExp(`\\b${term.dataset.pattern}`),
}));
const WITH_TERMS = "p, li, caption, figcaption, thead th";

function linkTerm(block, { id, meaning, pattern }) {
  if (!pattern.test(block.textContent) || block.querySelector(`a[href="#${id}"]`)) return;
  const texts = document.createTreeWalker(block, NodeFilter.SHOW_TEXT);
  while (texts.nextNode()) {
    const found = texts.currentNode.data.match(pattern);
    if (!found || texts.currentNode.parentElement.closest("a, button, label, select, summary, #quilt")) continue;
    const word = texts.currentNode.splitText(found.index);
    word.splitText(found[0].length);
    // The keyboard reaches the glossary by the page's contents, and need not stop at every word.
    const link = Object.assign(document.createElement("a"), { href: `#${id}`, title: meaning, className: "term", tabIndex: -1 });
    word.replaceWith(link);
    link.append(word);
    return;
  }
}

function linkTerms(part) {
  for (const block of part.matches(WITH_TERMS) ? [part] : part.querySelectorAll(WITH_TERMS)) {
    for (const term of TERMS) linkTerm(block, term);
  }
}

linkTerms(document.querySelector("main"));
// The answer and the views are written again whenever a filter changes.
new MutationObserver((changes) => {
  const added = changes.flatMap(({ target, addedNodes }) => (target.matches(WITH_TERMS) ? [target] : [...addedNodes]));
  for (const part of new Set(added)) if (part instanceof HTMLElement) linkTerms(part);
}).observe(document.querySelector("main"), { childList: true, subtree: true });
