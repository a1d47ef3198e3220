-- name: trades
-- The name in braces is `buy` or `sell`.
SELECT trade_id, executed_at, quantity, price, series_key, series_text(series_key) AS series, {side}_opens AS opens,
       account, clearing_number,
       (SELECT average_pricing FROM products WHERE product_key = product_of(series_key)) AS average_pricing
FROM (FROM trades WHERE trade_id IN (SELECT unnest($ids::TEXT[]))) JOIN accounts ON account_key = {side}_account_key
WHERE list_contains($members::TEXT[], clearing_number) ORDER BY trade_id

-- name: held
SELECT coalesce(sum(if(type = 'reversal', if(status = 'allocated', -quantity, 0), quantity)), 0)::BIGINT
FROM allocations
WHERE series_key = $series_key AND trades = $trades AND side = $side AND trade_date = $business_date
  AND status IN ('pending', 'allocated')
