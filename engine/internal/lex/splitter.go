package lex

// Splitter finds where commands end in text that arrives line by line.
type Splitter struct {
	depth    int
	inString bool
}

// Feed takes the next line and reports whether the lines so far leave no list or string open.
func (s *Splitter) Feed(line string) bool {
	for at := 0; at < len(line); {
		switch c := line[at]; {
		case s.inString:
			end := StringEnd(line, at-1)
			if end < 0 {
				return false
			}
			s.inString, at = false, end+1
		case c == '"':
			s.inString, at = true, at+1
		case c == '(':
			s.depth, at = s.depth+1, at+1
		case c == ')':
			s.depth, at = max(s.depth-1, 0), at+1
		case c == ';':
			at = CommentEnd(line, at)
		default:
			at = max(AtomEnd(line, at), at+SpaceAt(line, at))
		}
	}
	return s.depth == 0 && !s.inString
}
