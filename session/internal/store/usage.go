package store

func usageOf(tx tables, tenant string) (u Usage) {
	if fetch(tx, totals, []byte(tenant)).openJSON(totals, &u) != nil {
		return recount(tx, tenant)
	}
	return u
}

// recount adds up a tenant's heads, so that damage to its total stops nothing.
func recount(tx tables, tenant string) (u Usage) {
	_ = each(tx, heads, under([]byte(tenant+"\x00")), func(r row) error { // only a visit can fail
		h, _ := r.head()
		u.Sessions, u.Bytes = u.Sessions+1, u.Bytes+h.Bytes()
		return nil
	})
	return u
}

// account adds to a tenant's total, and must be called before the head changes. Only growth can be refused.
func account(tx tables, tenant string, growth, limit Usage) error {
	if growth == (Usage{}) {
		return nil
	}
	u := usageOf(tx, tenant)
	u.Sessions, u.Bytes = u.Sessions+growth.Sessions, u.Bytes+growth.Bytes
	switch {
	case growth.Sessions > 0 && limit.Sessions > 0 && u.Sessions > limit.Sessions:
		return ErrSessionLimit
	case growth.Bytes > 0 && limit.Bytes > 0 && u.Bytes > limit.Bytes:
		return ErrByteLimit
	}
	return putJSON(tx, totals, []byte(tenant), u)
}
