-- Uses egglogd lsp as a person does in Neovim. Neovim counts columns in bytes, and itself converts them for the server.
-- The working folder has the files of TestNeovimUsesTheLanguageServer.

local function want(got, wanted, what)
  assert(vim.deep_equal(got, wanted), what .. ": got " .. vim.inspect(got) .. ", want " .. vim.inspect(wanted))
end

local function await(what, holds)
  assert(vim.wait(60000, holds, 10), "gave up waiting for " .. what .. "\n" .. vim.inspect(vim.diagnostic.get()))
end

local exit_status
local id = vim.lsp.start_client({
  cmd = { vim.env.EGGLOGD, "lsp" },
  root_dir = vim.fn.getcwd(),
  on_exit = function(status) exit_status = status end,
})

local function edit(name)
  vim.cmd("hide edit " .. name)
  vim.lsp.buf_attach_client(0, id)
  await("the server", function() return vim.lsp.get_client_by_id(id).initialized end)
end

local function lines()
  return vim.api.nvim_buf_get_lines(0, 0, -1, true)
end

local function type_keys(keys)
  vim.cmd("normal! " .. keys)
end

local function go_to(pattern)
  assert(vim.fn.search(pattern, "cw") > 0, "there is no " .. pattern)
end

-- Makes a request at the cursor.
local function ask(method, more)
  local params = vim.tbl_extend("force", vim.lsp.util.make_position_params(0, "utf-16"), more or {})
  local reply = vim.lsp.buf_request_sync(0, "textDocument/" .. method, params, 60000)[id]
  want(reply.error or reply.err, nil, method)
  return reply.result
end

-- Waits until the diagnostics of the buffer underline these texts.
local function await_marks(...)
  local wanted = { ... }
  await(vim.inspect(wanted), function()
    local marked = {}
    for _, d in ipairs(vim.diagnostic.get(0)) do
      table.insert(marked, (lines()[d.lnum + 1] or ""):sub(d.col + 1, d.end_lnum == d.lnum and d.end_col or -1))
    end
    return vim.deep_equal(marked, wanted)
  end)
end

local function session()
  edit("main.egg")
  await_marks("Nun")
  assert(vim.diagnostic.get(0)[1].message:find("Num"), "the message does not suggest Num")
  go_to("Nun")
  type_keys("cwNum")
  await_marks()

  go_to([["é😀") (\zsNum]])
  want(ask("hover").contents.value, "constructor Num (i64) Math\n\nA constant.", "hover")
  local found = vim.lsp.util.locations_to_items(ask("definition"), "utf-16")[1]
  want({ vim.fn.fnamemodify(found.filename, ":."), found.text:sub(found.col, found.col + 2) }, { "lib/math.egg", "Num" }, "definition")
  want(#ask("references", { context = { includeDeclaration = true } }), 3, "references")
  want(ask("documentSymbol")[1].name, "$größe", "the outline")
  want(vim.list_slice(ask("semanticTokens/full").data, 1, 4), { 0, 1, 7, 3 }, "the token of include")

  -- A form is left half typed. It gets one mark, and what is in it and after it is still understood.
  type_keys('ggo(rewrite (Add (Var "😀") right) (Add ri ')
  await("a mark", function() return #vim.diagnostic.get(0) == 1 and vim.diagnostic.get(0)[1].lnum == 1 end)
  local right = vim.tbl_filter(function(item) return item.label == "right" end, ask("completion"))[1]
  want(right.detail, "Math", "the sort of a completion")
  vim.lsp.util.apply_text_edits({ right.textEdit }, vim.api.nvim_get_current_buf(), "utf-16")
  type_keys('A   (Var "😀")))')
  await_marks()

  vim.lsp.util.apply_text_edits(ask("formatting", { options = { tabSize = 8, insertSpaces = false } }), vim.api.nvim_get_current_buf(), "utf-16")
  want(lines()[2], '(rewrite (Add (Var "😀") right) (Add right (Var "😀")))', "formatting")

  go_to([["é😀") (\zsNum]])
  vim.lsp.util.apply_workspace_edit(ask("rename", { newName = "Zahl" }), "utf-16")
  vim.cmd("wall")

  -- A file of rules has no errors, although only main.egg declares what it uses.
  edit("lib/rules.egg")
  type_keys("Go(Var 1)")
  await_marks("1")

  vim.lsp.stop_client(id)
  await("the server's end", function() return exit_status ~= nil end)
  want(exit_status, 0, "the server's status")
end

local ok, failure = xpcall(session, debug.traceback)
io.stderr:write(ok and "\nall is well\n" or "\n" .. failure .. "\n")
vim.cmd(ok and "qall!" or "cquit!")
