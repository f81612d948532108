{{ config(materialized='incremental', incremental_strategy='merge', unique_key='id') }}

select id, camera, species, confidence::probability as p
from {{ ref('report') }}
