<ParameterList name="Case">
  <Parameter name="Matrix" type="string" value="GT01R"/>
  <Parameter name="Most Iterations" type="int" value="130"/>
</ParameterList>
