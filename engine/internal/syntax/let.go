package syntax

// LetWord begins (let* ((NAME EXPR)…) BODY).
const LetWord = "let*"

// MisshapenLet returns the part of a let* that has the wrong shape, or nil.
func MisshapenLet(n *Node) *Node {
	args := n.Args()
	if len(args) != 2 {
		return n
	}
	if args[0].Kind != List {
		return &args[0]
	}
	for i := range args[0].Items() {
		if binding := &args[0].Items()[i]; binding.Head() == "" || len(binding.Args()) != 1 {
			return binding
		}
	}
	return nil
}
