package survey

import (
	"slices"
	"sort"
	"strings"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/lint"
	"github.com/egglogd/egglogd/engine/internal/syntax"
)

// A comment that starts with one of these words silences the warnings whose codes follow it, or all if none does.
const (
	// ignoreCommand is for the command that the comment is in, or at the end of, or else for the next.
	ignoreCommand = "egglogd:ignore"
	ignoreFile    = "egglogd:ignore-file"
	// reasonMark ends the codes.
	reasonMark = "--"
)

// BadIgnore is the code of the warning for such a comment that cannot have its effect.
const BadIgnore = "bad-ignore"

// WarningCodes lists the codes of all warnings that a comment can silence.
func WarningCodes() []string { return slices.Concat(lint.Codes, fault.WarningCodes) }

// silence is a part of a file in which a warning is not wanted.
type silence struct {
	syntax.Span
	code string // empty for any
}

func silenced(silences []silence, w fault.Warning) bool {
	return slices.ContainsFunc(silences, func(s silence) bool {
		return s.Start <= w.At.Offset && w.At.Offset < s.End && (s.code == "" || s.code == w.Code)
	})
}

// silencesOf reads a file's comments.
func silencesOf(file *syntax.File, mem *budget.Account, warn func(fault.Warning)) (silences []silence) {
	text := file.Source.Text
	for _, comment := range file.Comments {
		body := strings.TrimLeft(text[comment.Start:comment.End], "; \t")
		if !strings.HasPrefix(body, "egglogd:") {
			continue
		}
		body, _, _ = strings.Cut(body, reasonMark)
		words := strings.Fields(strings.ReplaceAll(body, ",", " "))
		refuse := func(message, hint string) {
			warn(fault.Warning{At: file.Source.At(comment.Start), Code: BadIgnore, Message: message, Hint: hint})
		}
		span := syntax.Span{End: uint32(len(text)) + 1}
		if words[0] == ignoreCommand {
			span = commandOf(file, comment)
		} else if words[0] != ignoreFile {
			refuse("unknown directive "+fault.Clip(words[0]), "write "+ignoreCommand+" or "+ignoreFile)
			continue
		}
		if len(words) == 1 {
			budget.Push(mem, &silences, silence{span, ""})
		}
		for _, code := range words[1:] {
			if mem.Spend(32); !slices.Contains(WarningCodes(), code) {
				refuse("no warning has the code "+fault.Clip(code), "a reason goes after "+reasonMark+"; the codes are "+strings.Join(WarningCodes(), ", "))
				break
			}
			budget.Push(mem, &silences, silence{span, code})
		}
	}
	return silences
}

// commandOf returns the extent of the commands that a comment belongs to: those that it is in or that end on its line, or else the next.
func commandOf(file *syntax.File, comment syntax.Span) syntax.Span {
	forms, lineStart := file.Forms, uint32(strings.LastIndexByte(file.Source.Text[:comment.Start], '\n')+1)
	first := sort.Search(len(forms), func(i int) bool { return forms[i].Node.End() > lineStart })
	next := sort.Search(len(forms), func(i int) bool { return forms[i].Node.Offset > comment.Start })
	if first == len(forms) {
		return syntax.Span{}
	}
	return syntax.Span{Start: forms[first].Node.Offset, End: forms[max(first, next-1)].Node.End()}
}
