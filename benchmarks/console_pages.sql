-- name: examples
WITH chosen AS (SELECT clearing_number AS member FROM accounts GROUP BY ALL ORDER BY count(*) DESC, member LIMIT 1),
own AS (SELECT account_key, account FROM accounts, chosen WHERE clearing_number = member),
traded AS (
    SELECT trade_id, account, symbol_of(root, series_key) AS series
    FROM trades JOIN own ON account_key = buy_account_key JOIN products ON product_key = product_of(series_key) LIMIT 1
), turned AS (
    SELECT symbol_of(root, series_key) AS wheel
    FROM wheel_places SEMI JOIN own USING (account_key) JOIN wheels USING (series_key)
    JOIN products ON product_key = product_of(series_key) ORDER BY total DESC LIMIT 1
), lent AS (SELECT account AS loan_account, cusip FROM loans SEMI JOIN own USING (account) LIMIT 1)
FROM chosen, traded LEFT JOIN turned ON true LEFT JOIN lent ON true
