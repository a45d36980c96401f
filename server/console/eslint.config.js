import js from "@eslint/js";
import globals from "globals";

export default [
  js.configs.recommended,
  {
    rules: {
      eqeqeq: "error",
      "no-eval": "error",
      "no-implied-eval": "error",
      "no-new-func": "error",
      "no-var": "error",
      "prefer-const": ["error", { destructuring: "all" }],
      // Text from programs must never become markup.
      "no-restricted-properties": ["error", ...["innerHTML", "outerHTML", "insertAdjacentHTML", "setHTMLUnsafe"].map((property) => ({ property }))],
    },
  },
  { files: ["page/**"], languageOptions: { globals: globals.browser } },
  { files: ["page/**"], ignores: ["page/api/client.js"], rules: { "no-restricted-globals": ["error", "fetch", "XMLHttpRequest", "WebSocket"] } },
  // These run in Node, and hand some of their functions to the browser.
  { files: ["rig/**", "test/**"], languageOptions: { globals: { ...globals.node, ...globals.browser } } },
];
