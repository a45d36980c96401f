package join

// emit adds the present match to the batch.
func (s *Search) emit() {
	if s.sink == nil {
		s.matches++
		return
	}
	if s.lanes == 0 {
		s.cells, s.lanes = s.sink.Columns()
		s.relay, _ = s.sink.(RelaySink)
		s.witness = witness{}
		if w, ok := s.sink.(WitnessSink); ok {
			s.witness.regs, s.witness.cells, s.witness.stride = w.Witness()
		}
	}
	if s.memory.recording.serial != 0 && !s.record() {
		return
	}
	s.matches++
	if w := &s.witness; w.regs != nil {
		cells := w.cells[s.batched*w.stride:]
		for i, r := range w.regs {
			cells[i] = s.regs[r]
		}
	}
	at := s.batched
	for _, r := range s.query.Outputs {
		s.cells[at] = s.regs[r]
		at += s.lanes
	}
	if s.batched++; s.batched == s.lanes {
		s.passOn()
	}
}

// passOn gives a full batch to the sink, and begins another.
func (s *Search) passOn() {
	if s.batched = 0; s.relay != nil {
		s.cells, s.witness.cells = s.relay.Pass()
	} else {
		s.sink.Flush(s.lanes)
	}
}

// flush returns once the sink has acted on all matches so far. The next match asks for its columns afresh.
func (s *Search) flush() {
	if s.env.Budget.CatchUp(); s.batched > 0 {
		s.sink.Flush(s.batched)
	}
	s.batched, s.lanes = 0, 0
}
